import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { S3lfsError } from '../support/errors.js';

const [MAJOR, MINOR] = [2, 30];

/** The error for a git that is too old for s3lfs. One that does not give its version counts as new enough. */
export async function findOldGit(): Promise<S3lfsError | undefined> {
  const answer = await promisify(execFile)('git', ['version'], { windowsHide: true }).catch(() => undefined);
  const [version, major, minor] = /(\d+)\.(\d+)\S*/.exec(answer?.stdout ?? '') ?? [];
  if (version === undefined || (Number(major) - MAJOR || Number(minor) - MINOR) >= 0) return undefined;
  return new S3lfsError('git', `git ${version} is too old, since s3lfs needs ${MAJOR}.${MINOR} or later`, {
    hint: 'install a newer git, and put it first on PATH',
  });
}
