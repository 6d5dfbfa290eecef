import { existsSync } from 'node:fs';
import { mergeBase } from '../../git/commits.js';
import { workTreeFile } from '../../local/files.js';
import { sameEntry } from '../../manifest/entry.js';
import { revisionSince } from '../../manifest/history.js';
import { writeManifest } from '../../manifest/manifest-file.js';
import type { Manifest } from '../../manifest/manifest.js';
import { entriesInIndex } from '../../manifest/stored-files.js';
import { once } from '../../support/async.js';
import { readIfExists, remove } from '../../support/files.js';
import type { WorkTree } from '../session/work-tree.js';

export function hasBeenReset({ git }: WorkTree): boolean {
  return existsSync(workTreeFile(git, 'before-reset'));
}

/**
 * A mixed reset can bring entries into HEAD and the index that the manifest on disk has never had, and staging that
 * manifest would undo them. This takes them in. It runs once for a reset, before any change that the user asks for.
 * The caller holds the lock.
 */
export async function catchUpWithReset(workTree: WorkTree, manifest: Manifest): Promise<void> {
  const { git } = workTree;
  const { entries } = manifest;
  const note = workTreeFile(workTree.git, 'before-reset');
  const formers = new Set(
    readIfExists(note)
      ?.toString()
      .match(/^[0-9a-f]{40,}/gm),
  );
  const index = once(() => entriesInIndex(git));
  const paths: string[] = [];
  for (const former of formers) {
    const fork = await mergeBase(git, former, 'HEAD');
    for (const { path, before, after } of (fork && (await revisionSince(git, fork, 'HEAD'))?.changes) || []) {
      if (!sameEntry(entries.get(path), before) || !sameEntry((await index()).get(path), after)) continue;
      if (after) entries.set(path, after);
      else entries.delete(path);
      paths.push(path);
    }
  }
  if (paths.length > 0) await writeManifest(git, manifest);
  remove(note);
  workTree.note(
    paths,
    'a reset left these entries behind HEAD, and they have been brought up to date',
    '`s3lfs sync` updates the files',
  );
}
