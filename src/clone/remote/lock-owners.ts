import type { Git } from '../../git/git.js';
import type { Lock } from '../../store/index.js';
import { once } from '../../support/async.js';
import { ifPossible, S3lfsError } from '../../support/errors.js';
import type { Filter } from '../../worktree/filter.js';
import type { WorkTree } from '../session/work-tree.js';
import { cloneId } from './marker.js';

/** Whether this person has a path's lock in this clone, by the last list seen. */
export function heldHere(workTree: WorkTree): Filter {
  const locks = workTree.seenLocks.list();
  const clone = once(() => ifPossible(() => cloneId(workTree)));
  return (path) => {
    const held = locks.get(path.normalize());
    return held !== undefined && isMine(workTree.git, held) && held.clone === clone();
  };
}

/** Other people's locks on `paths`, by the last list seen. */
export function seenLocksOfOthers({ git, seenLocks }: WorkTree, paths: Iterable<string>): Lock[] {
  const locks = seenLocks.list();
  return [...new Set(paths)].flatMap((path) => {
    const held = locks.get(path.normalize());
    return held && !isMine(git, held) ? { ...held, path } : [];
  });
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
  return new S3lfsError('locked', `locked by ${held.name} <${held.email}>${since}`, {
    hint: 'ask them to unlock it, or break the lock with `s3lfs unlock --force PATH`',
  });
}

export interface HeldLock extends Omit<Lock, 'clone' | 'etag'> {
  /** Whether it has the email address that git uses here. */
  mine: boolean;
}

export function describeLock(git: Git, held: Lock): HeldLock {
  const { path, name, email, time } = held;
  return { path, name, email, time, mine: isMine(git, held) };
}
