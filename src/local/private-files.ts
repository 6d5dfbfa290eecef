import { existsSync, linkSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { userFolder } from '../git/user-config.js';
import { ifPossible, S3lfsError } from '../support/errors.js';
import { flushFolder, readIfExists, remove, temporaryBeside } from '../support/files.js';
import { platform, renameFile } from '../support/platform.js';

// Secrets in this user's config folder, which only they can read.

export function privateFile(name: string): string {
  return join(userFolder(), name);
}

/** Of two processes that race, the first wins. */
export function createPrivateFile(name: string, content: string | Uint8Array): void {
  const file = privateFile(name);
  mkdirSync(userFolder(), { recursive: true, mode: 0o700 });
  const temporary = temporaryBeside(file);
  writeFileSync(temporary, content, { mode: 0o600, flush: true });
  // Some file systems have no links.
  ifPossible(() => linkSync(temporary, file));
  if (existsSync(file)) remove(temporary);
  else renameFile(temporary, file);
  flushFolder(userFolder());
}

/** `hint` is for a file that others can read. */
export function readPrivateFile(name: string, hint: string): Buffer | undefined {
  const file = privateFile(name);
  const content = readIfExists(file);
  if (!content || !platform.hasModes || (statSync(file).mode & 0o077) === 0) return content;
  throw new S3lfsError('bad-config', `others can read ${file}`, { hint });
}
