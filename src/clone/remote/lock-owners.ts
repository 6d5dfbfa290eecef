import type { Git } from '../../git/git.js';
import type { Lock } from '../../store/index.js';
import { ifPossible, S3lfsError } from '../../support/errors.js';
import type { Filter } from '../../worktree/filter.js';
import type { WorkTree } from '../session/work-tree.js';
import { cloneId } from './marker.js';

/** Whether this person took `lock` in this clone. */
export function isHeldHere(workTree: WorkTree, lock: Lock | undefined): boolean {
  return (
    lock !== undefined && isMine(workTree.git, lock) && lock.clone === ifPossible(() => cloneId(workTree))
  );
}

/** The locks that hold on the branch that is checked out, by the last list seen, and by path in Unicode form NFC. */
export async function seenLocksHere(workTree: WorkTree): Promise<Map<string, Lock>> {
  const { seenLocks } = workTree;
  return seenLocks.all().length > 0 ? seenLocks.inScope((await workTree.lockScopes()).current) : new Map();
}

/** Whether this person has a path's lock in this clone, by the last list seen. */
export async function heldHere(workTree: WorkTree): Promise<Filter> {
  const locks = await seenLocksHere(workTree);
  return (path) => isHeldHere(workTree, locks.get(path.normalize()));
}

/** Other people's locks on `paths`, by the last list seen. */
export async function seenLocksOfOthers(workTree: WorkTree, paths: Iterable<string>): Promise<Lock[]> {
  const locks = await seenLocksHere(workTree);
  return [...new Set(paths)].flatMap((path) => {
    const held = locks.get(path.normalize());
    return held && !isMine(workTree.git, held) ? { ...held, path } : [];
  });
}

export function holderOf({ name, email }: Pick<Lock, 'name' | 'email'>): string {
  return `${name} <${email}>`;
}

export function ownerOf({ config }: Git): { name?: string; email?: string } {
  const { env } = process;
  return {
    name: env.GIT_AUTHOR_NAME ?? config.get('user.name')?.at(-1),
    email: env.GIT_AUTHOR_EMAIL ?? config.get('user.email')?.at(-1),
  };
}

/** All of a lock that is taken now and here, but its path. */
export function newLock(workTree: WorkTree): Omit<Lock, 'path'> {
  const { name, email } = ownerOf(workTree.git);
  if (!name || !email) {
    throw new S3lfsError('bad-config', 'a lock names its owner, and git does not know who you are', {
      hint: 'run `git config --global user.name NAME` and `git config --global user.email ADDRESS`',
    });
  }
  return { name, email, time: new Date().toISOString(), clone: cloneId(workTree) };
}

export function isMine(git: Git, { email }: Lock): boolean {
  return email !== '' && email.toLowerCase() === ownerOf(git).email?.toLowerCase();
}

export function lockedBy(git: Git, held: Lock): S3lfsError {
  const since = held.time && ` since ${held.time.slice(0, 16).replace('T', ' ')} UTC`;
  if (isMine(git, held))
    return new S3lfsError('locked', `locked by you in another clone${since}`, {
      hint: 'once its edits there are pushed, release it with `s3lfs unlock --force PATH`',
    });
  return new S3lfsError('locked', `locked by ${holderOf(held)}${since}`, {
    hint: 'ask them to unlock it, or break the lock with `s3lfs unlock --force PATH`',
  });
}

export interface HeldLock extends Omit<Lock, 'clone' | 'etag'> {
  /** Whether it has the email address that git uses here. */
  mine: boolean;
}

export function describeLock(git: Git, held: Lock): HeldLock {
  const { path, name, email, time, branch } = held;
  return { path, name, email, time, mine: isMine(git, held), ...(branch !== undefined && { branch }) };
}
