import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { S3lfsError } from '../support/errors.js';
import { gitError } from './git.js';

/** Runs `git clone` on the caller's terminal, where it can show progress and ask for a password. */
export async function gitClone(url: string, options: { folder?: string; quiet?: boolean }): Promise<string> {
  const name = /([^/\\:]+?)(?:[/\\]*\.git|\.bundle)?[/\\]*$/.exec(url)?.[1];
  const folder = options.folder ?? name;
  if (folder === undefined)
    throw new S3lfsError('usage', `cannot name a folder after ${url}`, { hint: 'give DIR' });
  const args = ['clone', ...(options.quiet ? ['--quiet'] : []), '--', url, folder];
  const ended: unknown[] = await once(spawn('git', args, { stdio: 'inherit' }), 'close').catch(
    (error: unknown) => {
      throw gitError(args, String(error));
    },
  );
  if (ended[0] !== 0) throw new S3lfsError('git', 'git clone failed', { hint: "see git's message above" });
  return resolve(folder);
}
