import { chmodSync, type BigIntStats } from 'node:fs';
import { Git } from '../../git/git.js';
import { wantsLockableReadOnly } from '../../git/lfs/read-only.js';
import { gitStatus } from '../../git/status.js';
import { stampOf } from '../../local/stamp.js';
import { pathsOf } from '../../support/collections.js';
import { ifPossible } from '../../support/errors.js';
import { isSameBytes, lstatIfExists } from '../../support/files.js';
import { share } from '../../support/sharing.js';
import { fileOf, PathGuard } from '../../worktree/path-guard.js';
import { heldHere } from '../remote/lock-owners.js';
import { WorkTree } from '../session/work-tree.js';
import { findLockable, mayHaveLockable } from './lockable.js';
/**
 * Makes the unedited lockable files among `paths` read-only, unless their lock is held here. Gives write access back
 * to those whose lock is, and to those that have edits, are no longer lockable or are `leaving` version control.
 */
export async function setWriteAccess(
  workTree: WorkTree,
  paths: Iterable<string>,
  { leaving = false } = {},
): Promise<void> {
  const { git, state } = workTree;
  if (!mayHaveLockable(workTree) && !state.hasReadOnly()) return;
  const [all, guard] = [[...paths], new PathGuard(git)];
  const lockable = await findLockable(workTree, all);
  const files = all.flatMap((path) => {
    const isConcerned = (lockable.has(path) || state.isReadOnly(path)) && !guard.problem(path);
    const stats = isConcerned ? ifPossible(() => lstatIfExists(fileOf(git, path))) : undefined;
    return stats?.isFile() ? { path, stats } : [];
  });
  if (files.length === 0) return;
  const [isHeld, byPattern] = [await heldHere(workTree), await workTree.lockablePatterns()];
  const isGuarded = (path: string) => byPattern(path) || (lockable.has(path) && wantsLockableReadOnly(git));
  const mustBeLocked = (path: string) => !leaving && isGuarded(path) && !isHeld(path);
  const inGit = files.filter(({ path }) => !state.base(path) && mustBeLocked(path));
  const uneditedInGit = await findUneditedInGit(
    git,
    pathsOf(inGit.filter(({ stats }) => !isReadOnly(stats))),
  );

  for (const { path, stats: before } of files) {
    const sha256 = state.hashIfUnchanged(path, before);
    const isUnedited = state.base(path)
      ? state.isUnedited(path, before, false)
      : isReadOnly(before) || uneditedInGit.has(path);
    if (mustBeLocked(path) && !isUnedited && (sha256 === undefined || !state.isReadOnly(path))) continue;
    const mustBeReadOnly = mustBeLocked(path) && isUnedited;
    state.setReadOnly(path, mustBeReadOnly);
    if (mustBeReadOnly === isReadOnly(before)) continue;
    ifPossible(() => {
      const [file, mode] = [fileOf(git, path), Number(before.mode) & 0o7777];
      chmodSync(file, mustBeReadOnly ? mode & ~0o222 : mode | 0o200);
      if (!mustBeReadOnly) share(file);
      // The mode is part of no version, so the file need not be read again.
      const after = lstatIfExists(file);
      if (sha256 !== undefined && after && isSameBytes(before, after))
        state.setHash(path, sha256, stampOf(after));
    });
  }
}

/** The same for every file of the work tree, whoever holds it. */
export async function setAllWriteAccess(workTree: WorkTree): Promise<void> {
  const { git, state } = workTree;
  if (!mayHaveLockable(workTree) && !state.hasReadOnly()) return;
  await setWriteAccess(workTree, new Set([...state.paths(), ...(await git.indexedPaths())]));
}

function isReadOnly({ mode }: BigIntStats): boolean {
  return (mode & 0o222n) === 0n;
}

async function findUneditedInGit(git: Git, paths: string[]): Promise<Set<string>> {
  if (paths.length === 0) return new Set();
  const [indexed, lines] = await Promise.all([git.indexedPaths(), gitStatus(git, { among: paths })]);
  const edited = new Set(pathsOf(lines.filter(({ isUnstaged }) => isUnstaged)));
  return new Set(paths.filter((path) => indexed.has(path) && !edited.has(path)));
}
