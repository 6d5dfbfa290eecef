import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { IGNORE_FILE } from '../../git/ignore-rules.js';
import { type Stamp, stampOf } from '../../local/stamp.js';
import { S3lfsError, systemCode } from '../../support/errors.js';
import {
  isSameBytes,
  listIfExists,
  lstatIfExists,
  remove,
  statKeyOf,
  temporaryBeside,
  writeAtomically,
} from '../../support/files.js';
import { renameFile, unlinkFile } from '../../support/platform.js';
import { makeFolders } from '../../support/sharing.js';
import { NEARBY_FOLDER } from '../../worktree/own-files.js';

export interface Staged {
  file: string;
  stats: fs.BigIntStats;
}

export interface Swap {
  file: string;
  /** What must still be there, if anything is. */
  seen?: Stamp;
  /** Where files wait, if it is on the same disk. */
  folder: string;
  /** Gives the new file, in `folder`. Without it, the path is left empty. */
  stage?: (folder: string) => Staged;
  /** Renames or copies the old file, if it is wanted. */
  keep: (old: string) => unknown;
}

/**
 * Replaces or removes a file, and gives the new one's stamp unless it has been written to already. The old one is
 * renamed aside on its own disk and looked at there, so whatever is saved meanwhile stays at the path.
 */
export function swapFile(swap: Swap): Stamp | undefined {
  try {
    if (swap.seen) makeFolders(swap.folder);
    return swapThrough(swap);
  } catch (error) {
    if (systemCode(error) !== 'EXDEV') throw error;
  }
  const folder = openNearby(dirname(swap.file));
  try {
    return swapThrough({ ...swap, folder });
  } finally {
    closeNearby(folder);
  }
}

/** Makes a folder for temporary files in the work tree. A kill leaves it behind, and git must not take it. */
export function openNearby(parent: string): string {
  writeAtomically(join(parent, NEARBY_FOLDER, IGNORE_FILE), '*\n');
  return join(parent, NEARBY_FOLDER);
}

export function closeNearby(folder: string): void {
  for (const name of listIfExists(folder))
    if (name.startsWith(`.${process.pid}-`)) remove(join(folder, name));
  if (listIfExists(folder).length === 1) fs.rmSync(folder, { recursive: true, force: true });
}

export function temporaryIn(folder: string): string {
  return temporaryBeside(join(folder, 'any'));
}

function swapThrough({ file, seen, folder, stage, keep }: Swap): Stamp | undefined {
  const staged = stage?.(folder);
  // Mostly nothing is there, which a link finds out by itself.
  if (staged && !seen && linkIfFree(staged.file, file)) return stampIfUnwritten(staged, lstatIfExists(file));
  let before = lstatIfExists(file);
  if (staged && before?.isDirectory()) {
    removeEmptyFolders(file);
    before = undefined;
  }
  if (before && !before.isFile()) throw inTheWay('a link or special file');
  if (before && statKeyOf(before) !== seen?.statKey) throw editedMeanwhile();
  const old = before && setAside(file, before, temporaryIn(folder));
  try {
    if (staged) renameUnlessTaken(staged.file, file);
  } catch (error) {
    if (old && !lstatIfExists(file)) old.putBack();
    else if (old) remove(old.aside);
    throw error;
  }
  const placed = lstatIfExists(file);
  if (old) {
    keep(old.aside);
    // A program that has the file open writes to it wherever it is, and a copy to another disk takes time.
    if (old.wasWritten() && isSameBytes(staged?.stats, lstatIfExists(file))) throw old.putBack();
    remove(old.aside);
  }
  return stampIfUnwritten(staged, placed);
}

function stampIfUnwritten(staged: Staged | undefined, placed: fs.BigIntStats | undefined): Stamp | undefined {
  return placed && isSameBytes(staged?.stats, placed) ? stampOf(placed) : undefined;
}

function linkIfFree(from: string, to: string): boolean {
  try {
    fs.linkSync(from, to);
  } catch {
    return false;
  }
  unlinkFile(from);
  return true;
}

function setAside(file: string, before: fs.BigIntStats, aside: string) {
  const wasWritten = () => !isSameBytes(before, lstatIfExists(aside) ?? before);
  const putBack = () => {
    renameFile(aside, file);
    return editedMeanwhile();
  };
  renameFile(file, aside);
  if (wasWritten()) throw putBack();
  return { aside, wasWritten, putBack };
}

function removeEmptyFolders(folder: string): void {
  for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
    if (!entry.isDirectory()) throw inTheWay('a folder with files in it');
    removeEmptyFolders(join(folder, entry.name));
  }
  fs.rmdirSync(folder);
}

function renameUnlessTaken(from: string, to: string): void {
  try {
    fs.linkSync(from, to);
  } catch (error) {
    if (systemCode(error) === 'EEXIST') throw editedMeanwhile();
    // Not every file system has hard links.
    return renameFile(from, to);
  }
  unlinkFile(from);
}

export function editedMeanwhile(): S3lfsError {
  const message = 'something else wrote to this path while s3lfs was running, so it was kept';
  return new S3lfsError('edited', message, { hint: 'see `s3lfs status`, then run the command again' });
}

export function inTheWay(what: string): S3lfsError {
  return new S3lfsError('edited', `${what} is in the way`, { hint: 'move it, then run the command again' });
}
