import { findCommit } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import type { Header } from '../../manifest/header.js';
import { manifestAt } from '../../manifest/history.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { Locks, type Lock } from '../../store/locks.js';
import { forEachLimited } from '../../support/async.js';
import { hasCode, S3lfsError, toError } from '../../support/errors.js';
import { compareText } from '../../support/text.js';
import { inspect, type Asset } from '../../clone/assets/inspect.js';
import { toFailure, type Failure } from '../../clone/session/events.js';
import { scopeOf, select } from '../../clone/assets/select.js';
import { Session, type Context } from '../../clone/session/session.js';
import { cloneId } from '../../clone/remote/sign.js';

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
    // A locked file may have been removed or renamed since.
    const known = new Set([...entries.keys(), ...(await locks.list()).map(({ path }) => path)]);
    const held = await locks.list(await select(session.place, paths, [...known]));
    const owners = new Map(held.map((each) => [each.path, each]));
    const { done: unlocked, failures } = await forEachPath(session, [...owners.keys()], async (path) => {
      const owner = owners.get(path);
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

/** Those of `paths` that someone else has locked. If the store cannot say, that is only a warning. */
export async function lockedByOthers(session: Session, header: Header, paths: string[]): Promise<Failure[]> {
  const { git, emit } = session;
  if (paths.length === 0) return [];
  try {
    const locks = await new Locks(session.openBucket(header).bucket).list(paths);
    return locks
      .filter((held) => !isMine(git, held))
      .map((held) => toFailure(held.path, lockedBy(git, held)));
  } catch (error) {
    if (hasCode(error, 'interrupted')) throw error;
    emit({ type: 'warning', message: `could not check for locks: ${toError(error).message}` });
    return [];
  }
}

async function forEachPath(session: Session, paths: string[], work: (path: string) => Promise<void>) {
  const { workers, signal } = session.scheduler;
  const [done, failures] = [[] as string[], [] as Failure[]];
  await forEachLimited(paths, workers, async (path) => {
    try {
      await work(path);
      done.push(path);
    } catch (error) {
      signal.throwIfAborted();
      failures.push(toFailure(path, error));
    }
  });
  return { done: done.sort(compareText), failures };
}

function ownerOf({ config }: Git): { name?: string; email?: string } {
  const { env } = process;
  return {
    name: env.GIT_AUTHOR_NAME ?? config.get('user.name')?.at(-1),
    email: env.GIT_AUTHOR_EMAIL ?? config.get('user.email')?.at(-1),
  };
}

function isMine(git: Git, { email }: Lock): boolean {
  return email !== '' && email.toLowerCase() === ownerOf(git).email?.toLowerCase();
}

function lockedBy(git: Git, held: Lock): S3lfsError {
  const since = held.time && ` since ${held.time.slice(0, 16).replace('T', ' ')} UTC`;
  if (isMine(git, held))
    return new S3lfsError('locked', `locked by you in another clone${since}`, {
      hint: 'to move it here, unlock it first',
    });
  return new S3lfsError('locked', `locked by ${held.name} <${held.email}>${since}`, {
    hint: 'ask them to unlock it, or break the lock with `s3lfs unlock --force PATH`',
  });
}

/** An edit to an old version could not be merged, which is what the lock is meant to prevent. */
async function warnOfNewerVersions({ git, emit }: Session, assets: Asset[]): Promise<void> {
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
  if (outdated.length === 0) return;
  const hint = 'get it with `git pull` and `s3lfs sync` before you edit';
  emit({
    type: 'warning',
    message: 'there is a newer version than the one on disk',
    paths: outdated.map(({ path }) => path),
    hint,
  });
}
