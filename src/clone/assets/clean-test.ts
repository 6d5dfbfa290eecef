import type { BigIntStats } from 'node:fs';
import { Git } from '../../git/git.js';
import type { Entries, Entry } from '../../manifest/entry.js';
import { once } from '../../support/async.js';
import { ifPossible } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import { platform } from '../../support/platform.js';
import { fileOf, PathGuard } from '../../worktree/path-guard.js';
import { collisions, ignoredDifferences } from '../../worktree/spelling.js';
import type { WorkTree } from '../session/work-tree.js';

/** Gives the stats of a file that is surely clean. That takes one system call. */
export function cleanTest(workTree: WorkTree, paths: string[], entries: Entries) {
  const { git, state } = workTree;
  const [guard, hasModes] = [new PathGuard(git), modesCount(git)];
  const colliding = once(() => findColliding(workTree, paths, entries));
  return (path: string, entry: Entry | undefined): BigIntStats | undefined => {
    if (!entry || !state.isSettledAt(path, entry) || colliding().has(path)) return undefined;
    const stats = ifPossible(() => (guard.problem(path) ? undefined : lstatIfExists(fileOf(git, path))));
    return state.isUnedited(path, stats, hasModes && entry.size !== undefined) ? stats : undefined;
  };
}

export function findColliding({ git, state }: WorkTree, paths: string[], entries: Entries): Set<string> {
  function* all() {
    yield* entries.keys();
    yield* paths.filter((path) => !entries.has(path) && !state.base(path));
  }
  return collisions(all(), ignoredDifferences(git));
}

export function modesCount(git: Git): boolean {
  return platform.hasModes && git.flag('core.filemode', true);
}
