import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { IGNORE_FILE } from '../../git/ignore-rules.js';
import { stampOf, type Stamp } from '../../local/stamp.js';
import { S3lfsError, systemCode } from '../../support/errors.js';
import {
  listIfExists,
  lstatIfExists,
  remove,
  signatureOf,
  temporaryBeside,
  writeAtomically,
} from '../../support/files.js';

/** Holds files for a moment where git's folder is on another disk. */
const NEARBY = '.s3lfs_temp';

export interface Swap {
  file: string;
  /** What must still be there, if anything is. */
  seen?: Stamp;
  /** Where files wait, if it is on the same disk. */
  folder: string;
  /** Gives the new file, in `folder`. Without it, the path is left empty. */
  stage?: (folder: string) => string;
  /** Renames or copies the old file, if it is wanted. */
  keep: (old: string) => unknown;
}

/**
 * Replaces or removes a file, and gives the new one's stamp unless it has been written to already. The old one is
 * renamed aside on its own disk and looked at there, so whatever is saved meanwhile stays at the path.
 */
export function swapFile(swap: Swap): Stamp | undefined {
  try {
    fs.mkdirSync(swap.folder, { recursive: true });
    return swapThrough(swap);
  } catch (error) {
    if (systemCode(error) !== 'EXDEV') throw error;
  }
  const folder = join(dirname(swap.file), NEARBY);
  // A kill leaves the folder behind, and git must not take it.
  writeAtomically(join(folder, IGNORE_FILE), '*\n');
  try {
    return swapThrough({ ...swap, folder });
  } finally {
    for (const name of listIfExists(folder))
      if (name.startsWith(`.${process.pid}-`)) remove(join(folder, name));
    if (listIfExists(folder).length === 1) fs.rmSync(folder, { recursive: true, force: true });
  }
}

export function temporaryIn(folder: string): string {
  return temporaryBeside(join(folder, 'any'));
}

function swapThrough({ file, seen, folder, stage, keep }: Swap): Stamp | undefined {
  const staged = stage?.(folder);
  const before = lstatIfExists(file);
  if (before && !before.isFile()) throw inTheWay('a link or special file');
  if (before && signatureOf(before) !== seen?.signature) throw editedMeanwhile();
  const aside = temporaryIn(folder);
  const wasWritten = () => !isSameBytes(before, lstatIfExists(aside) ?? before);
  const putBack = () => {
    fs.renameSync(aside, file);
    return editedMeanwhile();
  };
  if (before) fs.renameSync(file, aside);
  if (wasWritten()) throw putBack();

  const fresh = staged === undefined ? undefined : lstatIfExists(staged);
  try {
    if (staged !== undefined) renameUnlessTaken(staged, file);
  } catch (error) {
    if (before && !lstatIfExists(file)) putBack();
    else remove(aside);
    throw error;
  }
  const placed = lstatIfExists(file);
  if (before) {
    keep(aside);
    // A program that has the file open writes to it wherever it is, and a copy to another disk takes time.
    if (wasWritten() && isSameBytes(fresh, lstatIfExists(file))) throw putBack();
    remove(aside);
  }
  return placed && isSameBytes(fresh, placed) ? stampOf(placed) : undefined;
}

/** A rename changes the one time that is left out here. */
function isSameBytes(a: fs.BigIntStats | undefined, b: fs.BigIntStats | undefined): boolean {
  return a?.ino === b?.ino && a?.size === b?.size && a?.mtimeNs === b?.mtimeNs;
}

function renameUnlessTaken(from: string, to: string): void {
  try {
    fs.linkSync(from, to);
  } catch (error) {
    if (systemCode(error) === 'EEXIST') throw editedMeanwhile();
    // Not every file system has hard links.
    return fs.renameSync(from, to);
  }
  fs.unlinkSync(from);
}

export function editedMeanwhile(): S3lfsError {
  return new S3lfsError(
    'edited',
    'something else wrote to this path while s3lfs was running, so it was kept',
    {
      hint: 'see `s3lfs status`, then run the command again',
    },
  );
}

export function inTheWay(what: string): S3lfsError {
  return new S3lfsError('edited', `${what} is in the way`, { hint: 'move it, then run the command again' });
}
