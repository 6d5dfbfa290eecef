import { inspect, type Asset } from '../../clone/assets/inspect.js';
import { scopeOf, select } from '../../clone/assets/select.js';
import { isMine, lockedBy, ownerOf } from '../../clone/remote/lock-owners.js';
import { cloneId } from '../../clone/remote/sign.js';
import { toFailure, type Failure } from '../../clone/session/events.js';
import { Session, type Context } from '../../clone/session/session.js';
import { findCommit } from '../../git/commits.js';
import { manifestAt } from '../../manifest/history.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { lockKey, Locks, type Lock } from '../../store/locks.js';
import { S3lfsError, toError } from '../../support/errors.js';
import { compareText } from '../../support/text.js';

export interface HeldLock extends Omit<Lock, 'clone'> {
  /** Whether it has the email address that git uses here. */
  mine: boolean;
}

export interface LockResult {
  locked: string[];
  failures: Failure[];
}

export interface UnlockResult {
  unlocked: string[];
  failures: Failure[];
}

export async function lock(context: Context, { paths }: { paths: string[] }): Promise<LockResult> {
  const { git } = context;
  if (paths.length === 0) throw new S3lfsError('usage', 'nothing to lock', { hint: 'give a PATH' });
  const { header, entries } = await readManifest(git, scopeOf(context, paths));
  const { name, email } = ownerOf(git);
  if (!name || !email) {
    throw new S3lfsError('bad-config', 'a lock names its owner, and git does not know who you are', {
      hint: 'run `git config --global user.name NAME` and `git config --global user.email ADDRESS`',
    });
  }
  return Session.run(context, header, async (session) => {
    const selected = await select(session.place, paths, [...entries.keys()]);
    const locks = new Locks(session.openBucket(header).bucket);
    await locks.requireSupport();
    const clone = cloneId(session);
    const { done: locked, failures } = await forEachPath(session, selected, async (path) => {
      const held = await locks.take({ path, name, email, time: new Date().toISOString(), clone });
      if (held.clone !== clone || !isMine(git, held)) throw lockedBy(git, held);
    });
    await warnOfNewerVersions(session, await inspect(session, locked, entries));
    return { locked, failures };
  });
}

export async function unlock(
  context: Context,
  { paths, force }: { paths: string[]; force?: boolean },
): Promise<UnlockResult> {
  const { git } = context;
  if (paths.length === 0) throw new S3lfsError('usage', 'nothing to unlock', { hint: 'give a PATH' });
  const { header, entries } = await readManifest(git, scopeOf(context, paths));
  return Session.run(context, header, async (session) => {
    const locks = new Locks(session.openBucket(header).bucket);
    const owners = new Map((await locks.list()).map((held) => [held.path.normalize(), held]));
    // A locked file may have been removed or renamed since.
    const known = new Set([...entries.keys(), ...Array.from(owners.values(), ({ path }) => path)]);
    const ownerAt = (path: string) => owners.get(path.normalize()) ?? owners.get(lockKey(path));
    const held = (await select(session.place, paths, [...known])).filter(ownerAt);
    const { done: unlocked, failures } = await forEachPath(session, held, async (path) => {
      const owner = ownerAt(path);
      if (owner && !force && !isMine(git, owner)) throw lockedBy(git, owner);
      await locks.release(path);
    });
    return { unlocked, failures };
  });
}

export async function listLocks(context: Context): Promise<HeldLock[]> {
  const { header } = await readManifest(context.git, []);
  const locks = await Session.run(context, header, (session) =>
    new Locks(session.openBucket(header).bucket).list(),
  );
  return locks.map((held) => ({
    path: held.path,
    name: held.name,
    email: held.email,
    time: held.time,
    mine: isMine(context.git, held),
  }));
}

async function forEachPath(session: Session, paths: string[], work: (path: string) => Promise<void>) {
  const errors = await session.scheduler.each(paths, work);
  const failures = Array.from(errors, ([path, error]) => toFailure(path, error));
  return { done: paths.filter((path) => !errors.has(path)).sort(compareText), failures };
}

/** An edit to an old version could not be merged, which is what the lock is meant to prevent. */
async function warnOfNewerVersions(session: Session, assets: Asset[]): Promise<void> {
  const { git, emit } = session;
  if (assets.length === 0) return;
  const branch = (await git.run(['symbolic-ref', '--quiet', '--short', 'HEAD'], { allow: [1] })).trim();
  if (git.config.has(`branch.${branch}.remote`)) {
    await git.run(['fetch', '--quiet', '--no-recurse-submodules']).catch((error: unknown) => {
      emit({ type: 'warning', message: `could not look for newer versions: ${toError(error).message}` });
    });
  }
  const upstream = await findCommit(git, '@{upstream}').catch(() => undefined);
  const fork = upstream && (await git.run(['merge-base', 'HEAD', upstream], { allow: [1] })).trim();
  const [theirs, common] = await Promise.all(
    [upstream, fork].map(async (commit) => (commit ? (await manifestAt(git, commit))?.entries : undefined)),
  );
  const outdated = assets.filter(({ path, state, disk }) => {
    const newest = theirs?.get(path)?.sha256;
    return (
      state === 'stale' ||
      state === 'conflict' ||
      (newest !== common?.get(path)?.sha256 && newest !== disk?.sha256)
    );
  });
  const hint = 'get it with `git pull` and `s3lfs sync` before you edit';
  session.tell(
    'warning',
    outdated.map(({ path }) => path),
    'there is a newer version than the one on disk',
    hint,
  );
}
