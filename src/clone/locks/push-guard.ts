import { tipsOf } from '../../git/hooks/hook-names.js';
import { groupBy, pathsOf } from '../../support/collections.js';
import { findLockHeader, inTeamStore, lockedByOthers } from '../remote/clone-locks.js';
import { isHeldHere } from '../remote/lock-owners.js';
import type { Context } from '../session/context.js';
import type { Failure } from '../session/events.js';
import { headerAt } from '../settings/lfs-store.js';
import { isLikelyLocked } from './likely-locked.js';
import { findLockable, mayHaveLockable, warnOfUnlocked } from './lockable.js';
import { planReleases, type PlannedRelease } from './release.js';
import { lastChanges, type LastChange } from './unpushed.js';

/** What a push gives to one ref: the commits of `tip` that none of `known` reaches. */
export interface Pushed {
  /** The ref's name on the remote. By default, that of the branch that is checked out. */
  ref?: string;
  tip: string;
}

/**
 * Gives the files that a push changes and that someone else has locked. With `releases`, if there are none, it notes the
 * locks that are to go once the push is accepted.
 */
export async function checkLocks(
  context: Context,
  pushed: Pushed[],
  known: string[],
  { releases = false } = {},
): Promise<Failure[]> {
  const { git } = context;
  const header = pushed[0] && ((await headerAt(git, pushed[0].tip)) ?? (await findLockHeader(git)));
  if (!header) return [];
  return inTeamStore(context, header, async (session, remote) => {
    const scopes = await session.lockScopes();
    const isBranch = ({ ref }: Pushed) => ref?.startsWith('refs/heads/') === true;
    const byScope = groupBy(pushed, (each) =>
      isBranch(each) ? scopes.ofLocal(each.ref ?? '') : scopes.current,
    );
    const [locked, planned]: [Failure[], PlannedRelease[]] = [[], []];
    for (const [branch, group] of byScope) {
      // A tag that goes with its branch is in that branch's scope.
      const others = group.some(isBranch) ? [] : pushed.filter(isBranch);
      const changes = await lastChanges(git, [...tipsOf(group), '--not', ...known, ...tipsOf(others)]);
      const paths = [...changes.keys()];
      const [lockable, seen] = [await findLockable(session, paths), session.seenLocks.inScope(branch)];
      // Whoever only writes code may have no keys to the bucket, and need not hear of that.
      const isCode = ({ path, holder }: LastChange) =>
        holder === 'git' && !lockable.has(path) && !seen.has(path.normalize());
      const isQuiet = [...changes.values()].every(isCode);
      const usesLocks = mayHaveLockable(session) || session.seenLocks.all().length > 0;
      if (isQuiet && !usesLocks && !paths.some((path) => isLikelyLocked(git.root, path))) continue;
      locked.push(
        ...(await lockedByOthers(isQuiet ? remote.impatient() : remote, paths, { branch, isQuiet })),
      );

      const locks = session.seenLocks.inScope(branch);
      const own = [...changes.values()].filter(({ path }) => lockable.has(path));
      const hint = 'next time, run `s3lfs lock PATH` before you edit';
      await warnOfUnlocked(session, pathsOf(own.filter(({ isEdit }) => isEdit)), hint, { branch });
      for (const change of own)
        if (isHeldHere(session, locks.get(change.path.normalize()))) planned.push({ ...change, branch });
    }
    if (releases && locked.length === 0) await planReleases(context, planned);
    return locked;
  });
}
