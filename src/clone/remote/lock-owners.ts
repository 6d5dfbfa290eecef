import type { Git } from '../../git/git.js';
import type { Header } from '../../manifest/header.js';
import { Locks, type Lock } from '../../store/locks.js';
import { hasCode, S3lfsError, toError } from '../../support/errors.js';
import { toFailure, type Failure } from '../session/events.js';
import type { Session } from '../session/session.js';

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

export function ownerOf({ config }: Git): { name?: string; email?: string } {
  const { env } = process;
  return {
    name: env.GIT_AUTHOR_NAME ?? config.get('user.name')?.at(-1),
    email: env.GIT_AUTHOR_EMAIL ?? config.get('user.email')?.at(-1),
  };
}

export function isMine(git: Git, { email }: Lock): boolean {
  return email !== '' && email.toLowerCase() === ownerOf(git).email?.toLowerCase();
}

export function lockedBy(git: Git, held: Lock): S3lfsError {
  const since = held.time && ` since ${held.time.slice(0, 16).replace('T', ' ')} UTC`;
  if (isMine(git, held))
    return new S3lfsError('locked', `locked by you in another clone${since}`, {
      hint: 'to move it here, unlock it first',
    });
  return new S3lfsError('locked', `locked by ${held.name} <${held.email}>${since}`, {
    hint: 'ask them to unlock it, or break the lock with `s3lfs unlock --force PATH`',
  });
}
