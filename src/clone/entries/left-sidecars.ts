import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { endsOf } from '../../manifest/compare.js';
import { lstatIfExists, remove } from '../../support/files.js';
import { renameFile } from '../../support/platform.js';
import type { Filter } from '../../worktree/filter.js';
import { PathGuard } from '../../worktree/path-guard.js';
import type { ChangedPath } from '../assets/changes.js';
import type { Renames } from '../assets/renames.js';
import { WorkTree } from '../session/work-tree.js';

/**
 * Does to each unchanged sidecar what has been done by hand to its file: moves it, or deletes it. Gives whether it did
 * anything. `isKept` says which files a commit has.
 */
export function bringSidecarsAlong(
  workTree: WorkTree,
  all: ChangedPath[],
  isChosen: Filter,
  isKept: Filter,
): boolean {
  const { git, sidecars } = workTree;
  const [changed, guard] = [new Set(all.flatMap(endsOf)), new PathGuard(git)];
  const statsOf = (path: string) => lstatIfExists(join(git.root, path));
  const moved: Renames = new Map();
  const deleted: string[] = [];
  for (const { path, state, oldPath = path } of all) {
    if ((state !== 'moved' && state !== 'deleted') || !isChosen(path) || statsOf(oldPath)) continue;
    for (const suffix of sidecars.suffixes) {
      const [from, to] = [oldPath + suffix, path + suffix];
      if (changed.has(from) || !isKept(from) || guard.problem(from) || !statsOf(from)?.isFile()) continue;
      if (state === 'deleted') {
        remove(join(git.root, from));
        deleted.push(from);
      } else if (!statsOf(to)) {
        renameFile(join(git.root, from), join(git.root, to));
        moved.set(to, from);
      }
    }
  }
  workTree.note(moved.keys(), 'moved these sidecars with their files', undefined, moved);
  workTree.note(deleted, 'deleted these sidecars with their files');
  return moved.size + deleted.length > 0;
}

/** Warns of the sidecars that a commit of `taken` parts from their files. */
export function warnOfPartedSidecars(workTree: WorkTree, all: ChangedPath[], taken: Set<string>): void {
  const { git, sidecars } = workTree;
  const exists = (path: string) => existsSync(join(git.root, path));
  const gone = all.flatMap(({ path, state, oldPath = path }) =>
    (state === 'moved' || state === 'deleted') && taken.has(oldPath) && !exists(oldPath) ? oldPath : [],
  );
  workTree.warn(
    gone.flatMap((path) => sidecars.suffixes.map((suffix) => path + suffix)).filter(exists),
    'these sidecars are left behind by files that this commit moves or deletes',
    'move each with `s3lfs mv FROM TO`, or delete it with `s3lfs rm PATH`, and commit that too',
  );
  workTree.warn(
    gone.filter((path) => [sidecars.ownerOf(path)].some((owner) => owner !== undefined && exists(owner))),
    'this commit deletes these sidecars, and keeps their files',
    'before you push, get one back with `s3lfs checkout HEAD~:PATH`, and commit that too',
  );
}
