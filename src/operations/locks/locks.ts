import { scopeOf, select, toSelectors } from '../../clone/assets/select.js';
import { findOutdated } from '../../clone/locks/outdated.js';
import { findUnpushed, publishedUnder } from '../../clone/locks/unpushed.js';
import { setWriteAccess } from '../../clone/locks/write-access.js';
import { CloneLocks, fetchLocks, inTeamStore, withLocks } from '../../clone/remote/clone-locks.js';
import {
  describeLock,
  heldHere,
  type HeldLock,
  isMine,
  lockedBy,
  newLock,
} from '../../clone/remote/lock-owners.js';
import type { Context } from '../../clone/session/context.js';
import { type Failure, toFailure } from '../../clone/session/events.js';
import type { Session } from '../../clone/session/session.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import { servedLfsFiles } from '../../git/lfs/server-url.js';
import type { ManifestView } from '../../manifest/manifest.js';
import { readManifest } from '../../manifest/manifest-file.js';
import type { Lock } from '../../store/index.js';
import { pathsOf } from '../../support/collections.js';
import { misuse, S3lfsError } from '../../support/errors.js';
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
  if (paths.length === 0) throw misuse('nothing to lock', 'give a PATH');
  const manifest = await readManifest(git, scopeOf(context, paths));
  return inTeamStore(context, manifest.header, async (session, remote) => {
    // The command fails early if git does not know who this is.
    newLock(session);
    const tracked = [...new Set([...manifest.entries.keys(), ...(await servedLfsFiles(git))])];
    const selected = await select(session, paths, tracked, {
      what: 'tracked file',
      hint: 'if a teammate has added it, get it with `s3lfs pull`; `s3lfs ls` lists the tracked files',
    });
    const outcomes = await withLocks(remote, async (locks) => {
      await locks.store.requireSupport();
      return locks.take(selected, (held) =>
        refuseOutdated(session, { entries: manifest.entries, header: remote.header }, held, force),
      );
    });
    const isHeld = heldHere(session);
    const [locked, failures]: [string[], Failure[]] = [[], []];
    for (const [path, outcome] of outcomes) {
      if (outcome instanceof Error) failures.push(toFailure(path, outcome));
      else if (isHeld(path)) locked.push(path);
      else failures.push(toFailure(path, lockedBy(git, outcome)));
    }
    await setWriteAccess(session, locked);
    return { locked: locked.sort(compareText), failures };
  });
}

/** A lock that was held before stays, with a warning, since there may be work under it. */
async function refuseOutdated(
  session: Session,
  manifest: ManifestView,
  held: { path: string; isNew: boolean }[],
  force = false,
): Promise<Map<string, S3lfsError>> {
  const assets = held.filter(({ path }) => manifest.entries.has(path));
  const outdated = await findOutdated(session, manifest, pathsOf(assets));
  const isLockable = await session.lockable();
  const refusals = new Map<string, S3lfsError>();
  for (const { path, isNew } of assets) {
    const reason = outdated.get(path);
    if (!reason || force || !isNew || !isLockable(path)) continue;
    const hint = `${reason.hint ?? ''}; \`s3lfs lock --force PATH\` locks it as it is`;
    refusals.set(path, new S3lfsError(reason.code, `not locked, because ${reason.message}`, { hint }));
    outdated.delete(path);
  }
  session.warnEach(Array.from(outdated, ([path, reason]) => toFailure(path, reason)));
  return refusals;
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
  if (paths.length === 0 && !all) throw misuse('nothing to unlock', 'give a PATH, or use --all');
  const manifest = await readManifest(git, scopeOf(context, paths));
  return inTeamStore(context, manifest.header, (session, remote) =>
    withLocks(remote, async (locks) => {
      const tracked = [...manifest.entries.keys(), ...(await servedLfsFiles(git))];
      const selected = (await selectLocks(session, locks, paths, tracked)).filter(
        (held) => !all || isMine(git, held),
      );
      const [isLockable, isHeld] = [await session.lockable(), heldHere(session)];
      const mine = selected.filter((held) => isMine(git, held));
      const unpushed = await findUnpushed(context, mine);
      const lockable = mine.filter(({ path }) => isLockable(path));
      const published = await publishedUnder(git, lockable);
      const errors = await locks.release(selected, async (held) => {
        const { path } = held;
        if (!force && !(isLockable(path) ? isHeld(path) : isMine(git, held))) throw lockedBy(git, held);
        if (!force && isLockable(path) && unpushed.has(path)) throw notPushed();
        const change = published.get(path);
        if (change) await remote.store().handovers.put(path, change);
      });
      const unlocked = selected.flatMap((held) => (errors.has(held) ? [] : held.path)).sort(compareText);
      await setWriteAccess(session, unlocked);
      session.warn(
        unlocked.filter((path) => unpushed.has(path)),
        'unlocked, although your edits to these are not pushed',
        'to keep others off them until they are, run `s3lfs lock PATH`',
      );
      return { unlocked, failures: Array.from(errors, ([{ path }, error]) => toFailure(path, error)) };
    }),
  );
}

/** The locks that PATH arguments name. If each is a tracked file, no other lock is read. */
async function selectLocks(
  workTree: WorkTree,
  locks: CloneLocks,
  paths: string[],
  tracked: string[],
): Promise<Lock[]> {
  const files = new Set(tracked);
  const named = pathsOf(await toSelectors(workTree, paths, tracked));
  if (named.length > 0 && named.every((path) => files.has(path))) return locks.list([...new Set(named)]);
  const all = await locks.list();
  const owners = new Map(all.map((held) => [held.path.normalize(), held]));
  // A locked file may have been removed or renamed since.
  const known = new Set([...tracked, ...pathsOf(all)]);
  return (await select(workTree, paths, [...known])).flatMap((path) => {
    const held = owners.get(path.normalize()) ?? owners.get(locks.store.keyOf(path));
    return held ? { ...held, path } : [];
  });
}

function notPushed(): S3lfsError {
  return new S3lfsError('edited', 'not unlocked, because your edits are not pushed', {
    hint: 'a push of them releases the lock; `s3lfs unlock --force PATH` releases it now',
  });
}

export async function listLocks(context: Context): Promise<HeldLock[]> {
  const { header } = await readManifest(context.git, []);
  const locks = await inTeamStore(context, header, (_, remote) => fetchLocks(remote));
  return locks.map((held) => describeLock(context.git, held));
}
