import type { Entries } from '../../manifest/entry.js';
import type { Lock } from '../../store/index.js';
import { pathsOf } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import { CloneLocks } from '../remote/clone-locks.js';
import { holderOf, isHeldHere, isMine, lockedBy } from '../remote/lock-owners.js';
import type { Context } from '../session/context.js';
import { toFailure } from '../session/events.js';
import { findLockable } from './lockable.js';
import { findOutdated } from './outdated.js';
import { findUnpushed, publishedUnder } from './unpushed.js';
import { setWriteAccess } from './write-access.js';

// The rules of locking, for the verbs and for Git LFS's API alike.

/**
 * Tries to lock `paths`, and gives the lock that each then has, or why it has none. A lockable file that is out of date is
 * refused, unless `force` is set; for others, that is a warning. `fetch` brings the remote's branches up to date.
 */
export async function takeLocks(
  locks: CloneLocks,
  entries: Entries,
  paths: string[],
  { force = false, fetch }: { force?: boolean; fetch: () => Promise<void> },
): Promise<Map<string, Lock | S3lfsError>> {
  const { remote } = locks;
  const { workTree } = remote;
  const outcomes = await locks.take(paths, async (held) => {
    const refusals = new Map<string, S3lfsError>();
    if (held.length === 0) return refusals;
    await fetch();
    const outdated = await findOutdated(remote, entries, pathsOf(held));
    const lockable = await findLockable(workTree, [...outdated.keys()]);
    for (const { path, isNew } of held) {
      const reason = outdated.get(path);
      // A lock that was held before stays, with a warning, since there may be work under it.
      if (!reason || force || !isNew || !lockable.has(path)) continue;
      const hint = `${reason.hint ?? ''}; \`s3lfs lock --force PATH\` locks it as it is`;
      refusals.set(
        path,
        new S3lfsError(reason.code, `not locked, because it is out of date: ${reason.message}`, { hint }),
      );
      outdated.delete(path);
    }
    workTree.warnEach(Array.from(outdated, ([path, reason]) => toFailure(path, reason)));
    return refusals;
  });
  await setWriteAccess(workTree, outcomes.keys());
  return outcomes;
}

/**
 * Releases `selected`, hands over what was published under them, and gives the ones that failed. It takes `force` to
 * release someone else's, or that of a lockable file with edits that are not pushed.
 */
export async function releaseLocks(
  context: Context,
  locks: CloneLocks,
  selected: Lock[],
  force = false,
): Promise<Map<Lock, S3lfsError>> {
  const { remote } = locks;
  const { workTree } = remote;
  const { git } = workTree;
  const lockable = await findLockable(workTree, pathsOf(selected));
  const mine = selected.filter((held) => isMine(git, held));
  const unpushed = await findUnpushed(context, mine);
  const published = await publishedUnder(
    workTree,
    mine.filter(({ path }) => lockable.has(path)),
  );
  const errors = await locks.release(selected, async (held) => {
    const { path, branch } = held;
    if (!force && !(lockable.has(path) ? isHeldHere(workTree, held) : isMine(git, held)))
      throw lockedBy(git, held);
    if (!force && lockable.has(path) && unpushed.has(path)) throw notPushed();
    const change = published.get(held);
    if (change) await remote.store().handovers.put(path, change, branch);
  });
  const released = selected.filter((held) => !errors.has(held));
  await setWriteAccess(workTree, pathsOf(released));
  workTree.warn(
    pathsOf(released).filter((path) => unpushed.has(path)),
    'unlocked, although your edits to these are not pushed',
    'to keep others off them until they are, run `s3lfs lock PATH`',
  );
  workTree.warnEach(
    released.flatMap((held) =>
      isMine(git, held)
        ? []
        : {
            path: held.path,
            message: `broke the lock of ${holderOf(held)}`,
            hint: 'they may have edits to these, and will be told at their next pull',
          },
    ),
  );
  return errors;
}

function notPushed(): S3lfsError {
  return new S3lfsError('edited', 'not unlocked, because your edits are not pushed', {
    hint: 'a push of them releases the lock; `s3lfs unlock --force PATH` releases it now',
  });
}
