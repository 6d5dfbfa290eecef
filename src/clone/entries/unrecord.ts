import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileRule } from '../../git/ignore-rules.js';
import { sameVersion } from '../../local/state.js';
import { type Entries, sameEntry } from '../../manifest/entry.js';
import { setOrDelete } from '../../support/collections.js';
import { setWriteAccess } from '../locks/write-access.js';
import type { WorkTree } from '../session/work-tree.js';
import { record } from './record.js';

/** Gives `paths` the entries that `former` has, and leaves their files as they are: as edits, new files or deletions. */
export async function unrecord(
  workTree: WorkTree,
  paths: string[],
  former: Entries,
  { staysHidden = false } = {},
): Promise<void> {
  const { git, state } = workTree;
  if (paths.length === 0) return;
  const leaving = paths.filter((path) => !former.has(path));
  await setWriteAccess(workTree, leaving, { leaving: true });
  await record(workTree, {}, ({ entries }) => {
    const differing = paths.filter((path) => !sameEntry(entries.get(path), former.get(path)));
    const restate: Entries = new Map();
    for (const path of differing) setOrDelete(restate, path, former.get(path));
    for (const [path, entry] of restate) {
      const isDerived = entries.has(path)
        ? sameVersion(state.base(path), entries.get(path))
        : !existsSync(join(git.root, path));
      if (isDerived) state.setBase(path, entry);
    }
    const fresh = differing.filter((path) => !former.has(path));
    for (const path of fresh) state.forget(path);
    // Here the base goes first: with the entry alone put back, the file would look stale.
    state.save();
    const dropped = fresh.map((path) => [path, undefined] as const);
    return {
      restate: new Map([...restate, ...dropped]),
      hide: [...restate.keys()],
      dropRules: staysHidden ? [] : fresh.map(fileRule),
    };
  });
  await setWriteAccess(workTree, paths);
}
