import { resolve } from 'node:path';
import { misuse } from '../support/errors.js';
import { runForUser } from './attached.js';

/** Has Git LFS leave its pointers in place of its files. */
export const SKIP_SMUDGE = { GIT_LFS_SKIP_SMUDGE: '1' };

/** Whether the user has asked for that. */
export function skipsSmudge(): boolean {
  return /^(1|t|true|on|yes)$/i.test(process.env.GIT_LFS_SKIP_SMUDGE ?? '');
}

/**
 * Runs `git clone` on the caller's terminal, where it can show progress and ask for a password. It leaves Git LFS's files
 * for later, since this user may not be set up for them yet.
 */
export async function gitClone(
  url: string,
  options: { folder?: string; gitArguments: string[] },
): Promise<string> {
  const name = /([^/\\:]+?)(?:[/\\]*\.git|\.bundle)?[/\\]*$/.exec(url)?.[1];
  const folder = options.folder ?? name;
  if (folder === undefined) throw misuse(`cannot name a folder after ${url}`, 'give DIR');
  if (options.gitArguments.some((option) => option === '--bare' || option === '--mirror'))
    throw misuse('a bare clone has no place for assets', 'use `git clone` for that');
  await runForUser(['clone', ...options.gitArguments, '--', url, folder], {
    interactive: true,
    env: SKIP_SMUDGE,
  });
  return resolve(folder);
}
