import { resolve } from 'node:path';
import { misuse } from '../support/errors.js';
import { runForUser } from './attached.js';

/** Runs `git clone` on the caller's terminal, where it can show progress and ask for a password. */
export async function gitClone(
  url: string,
  options: { folder?: string; gitArguments: string[] },
): Promise<string> {
  const name = /([^/\\:]+?)(?:[/\\]*\.git|\.bundle)?[/\\]*$/.exec(url)?.[1];
  const folder = options.folder ?? name;
  if (folder === undefined) throw misuse(`cannot name a folder after ${url}`, 'give DIR');
  if (options.gitArguments.some((option) => option === '--bare' || option === '--mirror'))
    throw misuse('a bare clone has no place for assets', 'use `git clone` for that');
  await runForUser(['clone', ...options.gitArguments, '--', url, folder], { interactive: true });
  return resolve(folder);
}
