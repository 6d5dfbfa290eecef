import type { BigIntStats } from 'node:fs';
import { yielder } from '../../engine/tasks/yielder.js';
import { IndexWriter } from '../../git/index-writer.js';
import { writeChecked } from '../../local/checked-note.js';
import { workTreeFile } from '../../local/files.js';
import type { Span } from '../../local/stat-index.js';
import { EntryMap } from '../../manifest/entry-map.js';
import { remove, temporaryBeside } from '../../support/files.js';
import { hashFile } from '../../support/hash.js';
import { renameFile } from '../../support/platform.js';
import { share } from '../../support/sharing.js';
import { compareText } from '../../support/text.js';
import type { WorkTree } from '../session/work-tree.js';
import { cleanTest } from './clean-test.js';

/** Git may compare whole seconds, and some file systems count in twos. A later write to a file this old has another time. */
const SETTLING_NS = 2_000_000_000n;

/** Whether git would see any later write to the file. `now` is from before the stats were taken. */
export function isSettled({ mtimeNs, ctimeNs }: BigIntStats, now: bigint): boolean {
  return mtimeNs < now - SETTLING_NS && ctimeNs < now - SETTLING_NS;
}

/** Looks at every file, a section at a time, and makes the index anew. Gives what is not clean, unless the state is small or another command has rewritten it. */
export async function checkAndIndex(workTree: WorkTree, entries: EntryMap): Promise<string[] | undefined> {
  const { git, state } = workTree;
  const id = await workTree.locked(() => state.compact());
  const file = workTreeFile(git, 'stat-index');
  const [temporary, now] = [temporaryBeside(file), state.now()];
  if (id === undefined) return undefined;
  const [statsIfClean, yieldIfDue] = [cleanTest(workTree, [], entries), yielder(workTree.scheduler.signal)];
  const [others, young] = [new Set(entries.changes.keys()), new Set<string>()];
  const writer = new IndexWriter(git, temporary);
  try {
    const rows = state.savedPaths();
    let row = rows.next();
    for (const section of entries.sections) {
      const { paths, entries: own } = section.peek();
      for (const [index, path] of paths.entries()) {
        for (; !row.done && compareText(row.value, path) <= 0; row = rows.next())
          if (row.value !== path) others.add(row.value);
        const stats = others.has(path) ? undefined : statsIfClean(path, own[index]);
        if (!stats) others.add(path);
        else if (isSettled(stats, now)) writer.add(path, stats);
        else young.add(path);
      }
      await yieldIfDue();
    }
    for (; !row.done; row = rows.next()) others.add(row.value);
    writer.finish();
    if (state.since().id !== id) return undefined;
    const spans = entries.sections.map(({ digest, first, last }): Span => [digest, first, last]);
    const note = { state: id, digest: await hashFile(temporary), others: [...others, ...young], spans };
    share(temporary);
    renameFile(temporary, file);
    await writeChecked(workTreeFile(git, 'stat-index.json'), note);
  } finally {
    writer.close();
    remove(temporary);
  }
  return [...others].filter((path) => !entries.changes.has(path) || !statsIfClean(path, entries.get(path)));
}
