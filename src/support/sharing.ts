import * as fs from 'node:fs';
import { dirname, resolve } from 'node:path';
import { ifPossible } from './errors.js';
import { platform } from './platform.js';

// In a folder that a group may write to, what s3lfs makes gets the folder's rights, whatever the umask.

const STICKY = 0o1000;

/** Like `mkdir -p`. */
export function makeFolders(folder: string): void {
  const first = fs.mkdirSync(folder, { recursive: true });
  const rights = first === undefined ? 0 : sharedRights(dirname(first));
  if (first === undefined || rights === 0) return;
  for (let made = resolve(folder); made.length >= resolve(first).length; made = dirname(made))
    addRights(made, rights);
}

/** For a file that has just been made, and is to lie in `folder`. */
export function share(file: string, folder = dirname(file)): void {
  const rights = sharedRights(folder) & 0o066;
  if (rights !== 0) addRights(file, rights);
}

export function isSharedFolder(folder: string): boolean {
  return sharedRights(folder) !== 0;
}

/** Makes `folder` one that its group shares, as far as this user may. */
export function openToGroup(folder: string): void {
  ifPossible(() => {
    makeFolders(folder);
    addRights(folder, 0o2070);
  });
}

export function addRights(file: string, rights: number): void {
  const { mode } = fs.statSync(file);
  // Some shares have one mode for everything, and refuse any other.
  if ((mode & rights) !== rights) ifPossible(() => fs.chmodSync(file, (mode & 0o7777) | rights));
}

/** Only its owner may set a file's mode or times. */
export function isOwnFile(file: string): boolean {
  return [undefined, 0, ifPossible(() => fs.statSync(file).uid)].includes(process.getuid?.());
}

/** A sticky folder, such as /tmp, is open to all and shared with none. */
function sharedRights(folder: string): number {
  const { mode } = fs.statSync(folder);
  return platform.hasModes && (mode & (STICKY | 0o020)) === 0o020 ? mode & 0o2077 : 0;
}
