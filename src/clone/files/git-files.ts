import { realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { blobIdsOf } from '../../git/blobs.js';
import { Git } from '../../git/git.js';
import { checkOutFromIndex, stageFiles, unstageFiles, type IndexedFile } from '../../git/index-files.js';
import type { Header } from '../../manifest/header.js';
import { groupBy, pathsOf } from '../../support/collections.js';
import { ifExists, lstatIfExists, remove } from '../../support/files.js';
import { isInside } from '../../worktree/selector.js';
import { hasConflictMarkers, type Side } from '../assets/conflicts.js';
import { inspect, type Asset } from '../assets/inspect.js';
import { toFailure, type Failure } from '../session/events.js';
import { WorkTree } from '../session/work-tree.js';
import type { CheckoutResult } from './replace.js';
import { saveEdits } from './uncommitted.js';
import { removeEmptyParents } from './writer.js';
// What the verbs do to the files that git's index has, Git LFS's among them. As for assets, an edit is saved before it goes.

/** Saves the files at `paths`, with any `assets`, and says how to get them back. Gives those that it could not save. */
export async function saveGitEdits(
  workTree: WorkTree,
  header: Header,
  paths: string[],
  message: string,
  assets: Asset[] = [],
): Promise<Failure[]> {
  const files = await inspect(workTree, paths, new Map());
  const unreadable = files.flatMap(({ path, problem }) =>
    problem
      ? {
          ...toFailure(path, problem),
          message: `could not save the edit: ${problem.message}`,
          hint: 'use git for this file',
        }
      : [],
  );
  return [
    ...unreadable,
    ...(await saveEdits(workTree, header, [...assets, ...files.filter(({ disk }) => disk)], message)),
  ];
}

/** Deletes files, with any folders that this leaves empty, and stages that. */
export async function deleteGitFiles(git: Git, paths: string[]): Promise<void> {
  for (const file of paths.map((path) => join(git.root, path))) {
    // What was a file may be a folder now, or lie behind a link.
    if (
      !isInside(git.root, ifExists(() => realpathSync.native(dirname(file))) ?? git.root) ||
      lstatIfExists(file)?.isDirectory()
    )
      continue;
    remove(file);
    removeEmptyParents(git.root, file);
  }
  await unstageFiles(git, paths);
}

/** Settles conflicts among git's files with one side's versions. */
export async function takeSideInGit(
  workTree: WorkTree,
  header: Header,
  conflicts: IndexedFile[],
  side: Side,
): Promise<Pick<CheckoutResult, 'restored' | 'removed' | 'failures'>> {
  const { git } = workTree;
  const [stage, byPath] = [side === 'ours' ? 2 : 3, groupBy(conflicts, ({ path }) => path)];
  const present = [...byPath.keys()].filter((path) => lstatIfExists(join(git.root, path))?.isFile());
  const ids = await blobIdsOf(git, present);
  const isMergedByHand = (path: string) =>
    !byPath.get(path)?.some(({ oid }) => oid === ids.get(path)) && !hasConflictMarkers(join(git.root, path));
  const failures = await saveGitEdits(
    workTree,
    header,
    present.filter(isMergedByHand),
    'saved your edits to these, before taking a side',
  );
  for (const { path } of failures) byPath.delete(path);
  const restored = pathsOf(conflicts.filter((file) => file.stage === stage && byPath.has(file.path)));
  const removed = [...byPath].flatMap(([path, stages]) =>
    stages.some((file) => file.stage === stage) ? [] : path,
  );
  await checkOutFromIndex(git, restored, stage);
  await stageFiles(git, restored);
  await deleteGitFiles(git, removed);
  return { restored, removed, failures };
}
