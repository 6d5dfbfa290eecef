import { homedir } from 'node:os';
import { join, parse } from 'node:path';
import { runForUser } from './attached.js';
import { NO_REPOSITORY } from './git.js';
import { splitNul } from './nul.js';

/** Runs git where no clone's config can be in the way. */
export function runOutsideClone(args: string[]): Promise<string> {
  return runForUser(args, { cwd: parse(homedir()).root, env: NO_REPOSITORY });
}

/** Runs `git config` on the user's own file. */
export function userConfig(...args: string[]): Promise<string> {
  return runOutsideClone(['config', '--global', ...args]);
}

export async function userValues(key: string): Promise<string[]> {
  return splitNul(await userConfig('--includes', '-z', '--get-all', key).catch(() => ''));
}

/** Where s3lfs keeps this user's own files. */
export function userFolder(): string {
  return join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 's3lfs');
}
