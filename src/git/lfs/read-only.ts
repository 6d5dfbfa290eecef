import { Git } from '../git.js';

// Git LFS makes its lockable files read-only by its own list of locks, which knows nothing of `s3lfs lock`, or of a lock
// that a push has released. So where the hooks of s3lfs run, they do that job.
const LFS_KEY = 'lfs.setlockablereadonly';
const OWN_KEY = 's3lfs-lfs.readonly';

/** False if the user has told Git LFS to leave such files writable. */
export function wantsLockableReadOnly(git: Git): boolean {
  const isOff = /^(0|false|no|off)$/i.test(process.env.GIT_LFS_SET_LOCKABLE_READONLY ?? '');
  return !isOff && (git.flag(OWN_KEY, false) || git.flag(LFS_KEY, true));
}

export async function takeOverReadOnly(git: Git): Promise<void> {
  if (git.flag(LFS_KEY, true)) await git.configure({ [OWN_KEY]: 'true', [LFS_KEY]: 'false' });
}

export async function giveBackReadOnly(git: Git): Promise<void> {
  for (const key of git.flag(OWN_KEY, false) ? [LFS_KEY, OWN_KEY] : [])
    await git.run(['config', '--local', '--unset-all', key], { allow: [5] });
}
