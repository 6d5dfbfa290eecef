import { withAttribute } from '../../git/lfs/rules.js';
import { namesLfsServer } from '../../git/lfs/server-url.js';
import { WorkTree } from '../session/work-tree.js';

export function mayHaveLockable({ git, settings }: WorkTree): boolean {
  return Boolean(settings.lockable?.length) || namesLfsServer(git);
}

/** Those of `paths` that the setting `lockable` names, or where s3lfs serves Git LFS, the attribute. */
export async function findLockable(workTree: WorkTree, paths: string[]): Promise<Set<string>> {
  const byAttribute = namesLfsServer(workTree.git)
    ? await withAttribute(workTree.git, paths, 'lockable')
    : [];
  return new Set([...paths.filter(await workTree.lockablePatterns()), ...byAttribute]);
}

/** Warns of the lockable files among `paths` that nobody is known to have locked. A program can replace a read-only file. */
export async function warnOfUnlocked(
  workTree: WorkTree,
  paths: string[],
  hint: string,
  scope?: { branch?: string },
): Promise<void> {
  const lockable = await findLockable(workTree, paths);
  if (lockable.size === 0) return;
  const locks = workTree.seenLocks.inScope(scope ? scope.branch : (await workTree.lockScopes()).current);
  const unlocked = [...lockable].filter((path) => !locks.has(path.normalize()));
  workTree.warn(
    unlocked,
    'you have changed these without a lock, so a teammate may be changing them too',
    hint,
  );
}
