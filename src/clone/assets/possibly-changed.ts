import { rangesOf } from '../../bucket/ranges-of.js';
import { yielder } from '../../engine/tasks/yielder.js';
import { sameVersion } from '../../local/state.js';
import type { Entry } from '../../manifest/entry.js';
import { ifPossible } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import { fileOf, PathGuard } from '../../worktree/path-guard.js';
import type { WorkTree } from '../session/work-tree.js';
import { findColliding, modesCount } from './inspect.js';

const PATHS_PER_YIELD = 500;

/** Those of `paths` that may be anything but `clean`. Each of the others costs one system call, and no memory. */
export async function possiblyChanged(
  workTree: WorkTree,
  paths: string[],
  entries: Map<string, Entry>,
): Promise<string[]> {
  const { git, state, scheduler } = workTree;
  const guard = new PathGuard(git);
  const [colliding, hasModes] = [findColliding(workTree, paths, entries), modesCount(git)];

  function isClean(path: string): boolean {
    const entry = entries.get(path);
    if (!entry || !sameVersion(state.base(path), entry) || state.incoming(path) || colliding.has(path))
      return false;
    const stats = ifPossible(() => (guard.problem(path) ? undefined : lstatIfExists(fileOf(git, path))));
    return state.isUnedited(path, stats, hasModes && entry.size !== undefined);
  }

  const yieldIfDue = yielder(scheduler.signal);
  const others: string[] = [];
  for (const { start, length } of rangesOf(paths.length, PATHS_PER_YIELD)) {
    others.push(...paths.slice(start, start + length).filter((path) => !isClean(path)));
    await yieldIfDue();
  }
  return others;
}
