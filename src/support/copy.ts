import * as fs from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { ifPossible, systemCode } from './errors.js';
import { createAtomically, flush, readAt, withFile } from './files.js';
import { appendKeepingHoles } from './holes.js';
import { renameFile, retryWhileBusy, unlinkFile } from './platform.js';
import { addRights } from './sharing.js';
import { KiB, MiB } from './units.js';

// A copy is a reflink where the file system has them, has the holes of its source, and can be written to.

export async function copy(from: string, to: string): Promise<void> {
  // Only `copyNow` waits for a program that holds the file.
  if (!hasHoles(from)) await copyFile(from, to, fs.constants.COPYFILE_FICLONE).catch(() => copyNow(from, to));
  else for (const steps = copyWithHoles(from, to); !steps.next().done;) await setImmediate();
  finish(to);
}

export function copyNow(from: string, to: string): void {
  if (!hasHoles(from)) retryWhileBusy(() => fs.copyFileSync(from, to, fs.constants.COPYFILE_FICLONE));
  else Array.from(copyWithHoles(from, to));
  finish(to);
}

/** Gives false where the file system has no reflinks. */
export function reflink(from: string, to: string): boolean {
  const flag = fs.constants.COPYFILE_FICLONE_FORCE;
  return ifPossible(() => (fs.copyFileSync(from, to, flag), finish(to), true)) ?? false;
}

/** Renames `from`, or copies and deletes it when `to` is on another file system. */
export function moveFile(from: string, to: string): void {
  try {
    renameFile(from, to);
  } catch (error) {
    if (systemCode(error) !== 'EXDEV') throw error;
    createAtomically(to, (temporary) => {
      copyNow(from, temporary);
      flush(temporary);
    });
    unlinkFile(from);
  }
}

function hasHoles(file: string): boolean {
  const { size, blocks } = fs.statSync(file);
  return size - 512 * blocks > 64 * KiB;
}

function* copyWithHoles(from: string, to: string): Generator<void> {
  if (reflink(from, to)) return;
  const buffer = Buffer.allocUnsafeSlow(4 * MiB);
  fs.writeFileSync(to, '', { mode: fs.statSync(from).mode | 0o200 });
  for (let position = 0, length = buffer.length; length === buffer.length; position += length) {
    length = withFile(from, 'r', (descriptor) => readAt(descriptor, buffer, position));
    appendKeepingHoles(to, buffer.subarray(0, length));
    yield;
  }
}

function finish(file: string): void {
  addRights(file, 0o200);
}
