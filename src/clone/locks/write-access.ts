import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { stampOf } from '../../local/stamp.js';
import { ifPossible } from '../../support/errors.js';
import { isSameBytes, lstatIfExists } from '../../support/files.js';
import { share } from '../../support/sharing.js';
import { PathGuard } from '../../worktree/path-guard.js';
import { heldHere } from '../remote/lock-owners.js';
import type { WorkTree } from '../session/work-tree.js';

/**
 * Makes the unedited lockable files among `paths` read-only, unless their lock is held here. Gives write access back
 * to those whose lock is, and to those that have edits, are no longer lockable or are `leaving` the manifest.
 */
export async function setWriteAccess(
  workTree: WorkTree,
  paths: Iterable<string>,
  { leaving = false } = {},
): Promise<void> {
  const { git, state } = workTree;
  if (!workTree.settings.lockable?.length && !state.hasReadOnly()) return;
  const [isLockable, isHeld] = [await workTree.lockable(), heldHere(workTree)];
  const guard = new PathGuard(git);
  for (const path of paths) {
    if (!isLockable(path) && !state.isReadOnly(path)) continue;
    ifPossible(() => {
      const file = join(git.root, path);
      const before = guard.problem(path) ? undefined : lstatIfExists(file);
      if (!before?.isFile()) return;
      const sha256 = state.hashIfUnchanged(path, before);
      const isUnedited = state.isUnedited(path, before, false);
      const mustBeLocked = !leaving && isLockable(path) && !isHeld(path);
      if (mustBeLocked && !isUnedited && (sha256 === undefined || !state.isReadOnly(path))) return;
      const mustBeReadOnly = mustBeLocked && isUnedited;
      state.setReadOnly(path, mustBeReadOnly);
      const mode = Number(before.mode) & 0o7777;
      if (mustBeReadOnly === ((mode & 0o222) === 0)) return;
      chmodSync(file, mustBeReadOnly ? mode & ~0o222 : mode | 0o200);
      if (!mustBeReadOnly) share(file);
      // The mode is part of no version, so the file need not be read again.
      const after = lstatIfExists(file);
      if (sha256 !== undefined && after && isSameBytes(before, after))
        state.setHash(path, sha256, stampOf(after));
    });
  }
}
