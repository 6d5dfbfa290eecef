import { existsSync } from 'node:fs';
import { workTreeFile } from '../../local/files.js';
import { sameEntry } from '../../manifest/entry.js';
import { changesSinceFork } from '../../manifest/history.js';
import type { Manifest } from '../../manifest/manifest.js';
import { writeManifest } from '../../manifest/manifest-file.js';
import { entriesInIndex } from '../../manifest/stored-files.js';
import { once } from '../../support/async.js';
import { setOrDelete } from '../../support/collections.js';
import { readText, remove } from '../../support/files.js';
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
  const formers = new Set(readText(note).match(/^[0-9a-f]{40,}/gm));
  const index = once(() => entriesInIndex(git));
  const paths: string[] = [];
  for (const former of formers) {
    for (const { path, before, after } of await changesSinceFork(git, former, 'HEAD')) {
      if (!sameEntry(entries.get(path), before) || !sameEntry((await index()).get(path), after)) continue;
      setOrDelete(entries, path, after);
      paths.push(path);
    }
  }
  if (paths.length > 0) await writeManifest(git, manifest);
  remove(note);
  const message = 'a reset brought newer versions of these, so the files are out of date';
  workTree.note(paths, message, '`s3lfs sync` updates the files');
}
