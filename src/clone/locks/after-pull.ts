import { nameOf } from '../../local/seen-locks.js';
import { findLockHeader, inTeamStore, tryFetchLocks } from '../remote/clone-locks.js';
import { holderOf } from '../remote/lock-owners.js';
import type { Context } from '../session/context.js';
import { mayHaveLockable } from './lockable.js';
import { setAllWriteAccess } from './write-access.js';

/** Looks at the locks again, for `status` and commits, and tells of this clone's that have been broken. */
export async function refreshLocks(context: Context): Promise<void> {
  const header = await findLockHeader(context.git);
  if (!header) return;
  await inTeamStore(context, header, async (session, remote) => {
    const { seenLocks } = session;
    // A clone that has never met a lock does not ask.
    if (!mayHaveLockable(session) && seenLocks.all().length + seenLocks.broken().length === 0) return;
    if (await tryFetchLocks(remote)) await setAllWriteAccess(session);
    const broken = seenLocks.broken();
    const now = new Map(seenLocks.all().map((lock) => [nameOf(lock), lock]));
    session.warnEach(
      broken.map((lock) => {
        const next = now.get(nameOf(lock));
        return {
          path: lock.path,
          message: `your lock on these was broken${next ? `, and ${holderOf(next)} now has it` : ''}`,
          hint: 'any edits of yours are still here; before you go on with them, run `s3lfs lock PATH`',
        };
      }),
    );
    seenLocks.updateBroken([], broken);
  });
}
