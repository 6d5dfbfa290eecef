import { scopeOf, select, selectFrom, toSelectors } from '../../clone/assets/select.js';
import { findOutdated } from '../../clone/locks/outdated.js';
import { noteReleased, release } from '../../clone/locks/release.js';
import { findUnpushed, isUnder, lastChanges } from '../../clone/locks/unpushed.js';
import { setWriteAccess } from '../../clone/locks/write-access.js';
import {
  describeLock,
  fetchLocks,
  heldHere,
  type HeldLock,
  isMine,
  lockedBy,
  newLock,
} from '../../clone/remote/lock-owners.js';
import { type Failure, toFailure } from '../../clone/session/events.js';
import { type Context, Session } from '../../clone/session/session.js';
import { servedLfsFiles } from '../../git/lfs/server-url.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { type Lock, lockKey, Locks } from '../../store/locks.js';
import { groupBy } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import { compareText } from '../../support/text.js';

export interface LockResult {
  locked: string[];
  failures: Failure[];
}

export interface UnlockResult {
  unlocked: string[];
  failures: Failure[];
}

/** Of lockable files, those that are out of date are refused, unless `force` is set. Of others, that is a warning. */
export async function lock(
  context: Context,
  { paths, force }: { paths: string[]; force?: boolean },
): Promise<LockResult> {
  const { git } = context;
  if (paths.length === 0) throw new S3lfsError('usage', 'nothing to lock', { hint: 'give a PATH' });
  const manifest = await readManifest(git, scopeOf(context, paths));
  const { header, entries } = manifest;
  return Session.run(context, header, async (session) => {
    const own = newLock(session);
    const { clone, time } = own;
    const tracked = [...new Set([...entries.keys(), ...(await servedLfsFiles(git))])];
    const selected = selectFrom(tracked, await toSelectors(session.place, paths, tracked), {
      what: 'tracked file',
      hint: 'if a teammate has added it, get it with `s3lfs pull`; `s3lfs ls` lists the tracked files',
    });
    const locks = new Locks(session.openBucket(header).bucket);
    await locks.requireSupport();
    const seen = new Map<string, Lock>();
    const { done: taken, failures } = await forEachPath(session, selected, async (path) => {
      const held = await locks.take({ path, ...own });
      seen.set(path, held);
      if (held.clone !== clone || !isMine(git, held)) throw lockedBy(git, held);
    });

    const isLockable = await session.lockable();
    const outdated = await findOutdated(
      session,
      manifest,
      taken.filter((path) => entries.has(path)),
    );
    const refused = new Set(force ? [] : [...outdated.keys()].filter(isLockable));
    for (const [path, { code, message, hint = '' }] of outdated) {
      const anyway = '`s3lfs lock --force PATH` locks it as it is';
      if (refused.has(path))
        failures.push({ path, code, message: `not locked, because ${message}`, hint: `${hint}; ${anyway}` });
    }
    for (const [message, group] of groupBy(
      [...outdated].filter(([path]) => !refused.has(path)),
      ([, each]) => each.message,
    ))
      session.tell(
        'warning',
        group.map(([path]) => path),
        message,
        group[0][1].hint,
      );
    const undone = await forEachPath(
      session,
      [...refused].filter((path) => seen.get(path)?.time === time),
      async (path) => {
        await locks.release(path);
        seen.delete(path);
      },
    );

    session.seenLocks.update([...seen.values()], selected);
    const locked = taken.filter((path) => !refused.has(path));
    await setWriteAccess(session, locked);
    return { locked, failures: failures.concat(undone.failures) };
  });
}

export interface UnlockOptions {
  paths?: string[];
  /** Every lock of yours. */
  all?: boolean;
  /** Also other people's, and those of lockable files with edits that are not pushed. */
  force?: boolean;
}

export async function unlock(
  context: Context,
  { paths = [], all, force }: UnlockOptions,
): Promise<UnlockResult> {
  const { git } = context;
  if (paths.length === 0 && !all)
    throw new S3lfsError('usage', 'nothing to unlock', { hint: 'give a PATH, or use --all' });
  const { header, entries } = await readManifest(git, scopeOf(context, paths));
  return Session.run(context, header, async (session) => {
    const locks = await fetchLocks(session, header);
    const owners = new Map(locks.map((held) => [held.path.normalize(), held]));
    // A locked file may have been removed or renamed since.
    const known = new Set([...entries.keys(), ...locks.map(({ path }) => path)]);
    const selected = new Map<string, Lock>();
    for (const path of await select(session.place, paths, [...known])) {
      const held = owners.get(path.normalize()) ?? owners.get(lockKey(path));
      if (held && (!all || isMine(git, held))) selected.set(path, { ...held, path });
    }

    const [isLockable, isHeld] = [await session.lockable(), heldHere(session)];
    const mine = [...selected.values()].filter((held) => isMine(git, held));
    const unpushed = await findUnpushed(context, mine);
    const handedOver = mine.filter(({ path }) => isLockable(path)).map(({ path }) => path);
    const changes = await lastChanges(git, ['--remotes'], handedOver);
    const { done: unlocked, failures } = await forEachPath(session, [...selected.keys()], async (path) => {
      const [held, change] = [selected.get(path), changes.get(path)];
      if (held && !force && !(isLockable(path) ? isHeld(path) : isMine(git, held))) throw lockedBy(git, held);
      if (!force && isLockable(path) && unpushed.has(path)) throw notPushed();
      await release(session, header, path, held && change && isUnder(held, change) ? change : undefined);
    });
    await noteReleased(session, unlocked);
    session.tell(
      'warning',
      unlocked.filter((path) => unpushed.has(path)),
      'unlocked, although your edits to these are not pushed',
      'to keep others off them until they are, run `s3lfs lock PATH`',
    );
    return { unlocked, failures };
  });
}

function notPushed(): S3lfsError {
  return new S3lfsError('edited', 'not unlocked, because your edits are not pushed', {
    hint: 'a push of them releases the lock; `s3lfs unlock --force PATH` releases it now',
  });
}

export async function listLocks(context: Context): Promise<HeldLock[]> {
  const { header } = await readManifest(context.git, []);
  const locks = await Session.run(context, header, (session) => fetchLocks(session, header));
  return locks.map((held) => describeLock(context.git, held));
}

async function forEachPath(session: Session, paths: string[], work: (path: string) => Promise<void>) {
  const errors = await session.scheduler.each(paths, work);
  const failures = Array.from(errors, ([path, error]) => toFailure(path, error));
  return { done: paths.filter((path) => !errors.has(path)).sort(compareText), failures };
}
