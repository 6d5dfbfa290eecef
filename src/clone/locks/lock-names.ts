import { Git } from '../../git/git.js';
import type { Entries } from '../../manifest/entry.js';
import { folded } from '../../worktree/spelling.js';
import { CloneLocks } from '../remote/clone-locks.js';

/** A file that is not tracked may have a lock under another spelling, in a clone that has it. */
export async function asAlreadyLocked(
  locks: CloneLocks,
  paths: string[],
  tracked: Set<string>,
): Promise<string[]> {
  if (paths.every((path) => tracked.has(path))) return paths;
  const held = new Map((await locks.list()).map(({ path }) => [folded(path), path]));
  return [...new Set(paths.map((path) => (tracked.has(path) ? path : (held.get(folded(path)) ?? path))))];
}

export async function trackedPaths(git: Git, entries: Entries): Promise<string[]> {
  return [...new Set([...entries.keys(), ...(await git.indexedPaths())])];
}
