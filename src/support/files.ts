import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { ifPossible, systemCode } from './errors.js';
import { openFile, renameFile, retryWhileBusy, unlinkFile } from './platform.js';
import { makeFolders, share } from './sharing.js';
import { parseJson } from './text.js';
import { MiB } from './units.js';

/** The result of `action`, or undefined when the file it needs does not exist. */
export function ifExists<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    const code = systemCode(error);
    if (code === 'ENOENT' || code === 'ENOTDIR') return undefined;
    throw error;
  }
}

export function readIfExists(file: string): Buffer | undefined {
  return ifExists(() => retryWhileBusy(() => fs.readFileSync(file)));
}

/** Empty where there is no such file. */
export function readText(file: string): string {
  return readIfExists(file)?.toString() ?? '';
}

export function listIfExists(folder: string): string[] {
  return ifExists(() => fs.readdirSync(folder)) ?? [];
}

export function lstatIfExists(file: string): fs.BigIntStats | undefined {
  return ifExists(() => fs.lstatSync(file, { bigint: true, throwIfNoEntry: false }));
}

export function remove(file: string): void {
  ifExists(() => unlinkFile(file));
}

export const TEMPORARY_SUFFIX = '.s3lfs-tmp';

export function temporaryBeside(file: string): string {
  return join(dirname(file), `.${process.pid}-${Math.random().toString(36).slice(2)}${TEMPORARY_SUFFIX}`);
}

/** Makes `file` appear whole or not at all: `fill` writes a neighbour, which then takes its name. */
export function createAtomically(file: string, fill: (temporary: string) => void): void {
  makeFolders(dirname(file));
  const temporary = temporaryBeside(file);
  try {
    fill(temporary);
    share(temporary);
    renameFile(temporary, file);
  } catch (error) {
    remove(temporary);
    throw error;
  }
}

export function writeAtomically(file: string, data: string | Uint8Array): void {
  createAtomically(file, (temporary) => fs.writeFileSync(temporary, data, { flag: 'wx' }));
}

/** Like `writeAtomically`, and the file survives a power cut. */
export function writeDurably(file: string, data: string | Uint8Array | Generator<string>): void {
  createAtomically(file, (temporary) => {
    withFile(temporary, 'wx', (descriptor) => {
      for (const piece of typeof data === 'string' || data instanceof Uint8Array ? [data] : data)
        fs.writeFileSync(descriptor, piece);
      fs.fsyncSync(descriptor);
    });
  });
  flushFolder(dirname(file));
}

export function flush(file: string): void {
  withFile(file, 'r+', fs.fsyncSync);
}

export function flushFolder(folder: string): void {
  try {
    withFile(folder, 'r', fs.fsyncSync);
  } catch (error) {
    // Windows and some network file systems cannot flush a folder.
    if (!['EPERM', 'EISDIR', 'EINVAL', 'ENOTSUP'].includes(systemCode(error) ?? '')) throw error;
  }
}

export function withFile<T>(file: string, flags: string, use: (descriptor: number) => T): T {
  const descriptor = openFile(file, flags);
  try {
    return use(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Fills `into` from `position` on, and returns the count read, which is less only at the end of the file. */
export function readAt(descriptor: number, into: Uint8Array, position: number): number {
  let done = 0;
  while (done < into.length) {
    const count = fs.readSync(descriptor, into, done, into.length - done, position + done);
    if (count === 0) break;
    done += count;
  }
  return done;
}

export function writeAt(descriptor: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length;) {
    done += fs.writeSync(descriptor, bytes, done, bytes.length - done, position + done);
  }
}

/** A file's stat key, which differs whenever the file may have been written to or replaced. */
export function statKeyOf(stats: fs.BigIntStats): string {
  // Joining gives one flat string, where a template would keep all its pieces.
  return [stats.size, stats.mtimeNs, stats.ctimeNs, stats.ino].join(':');
}

/** Empty where there is no file to be seen. */
export function statKeyAt(file: string): string {
  const stats = ifPossible(() => lstatIfExists(file));
  return stats ? statKeyOf(stats) : '';
}

/** What a file of s3lfs's own notes holds, or undefined if it is absent, damaged or cannot be read. */
export function readJson(file: string): unknown {
  return parseJson(ifPossible(() => fs.readFileSync(file, 'utf8')) ?? '');
}

/** Whether git would take the file for text. */
export function isText(file: string): boolean {
  const start = Buffer.allocUnsafe(8000);
  const length = ifPossible(() => withFile(file, 'r', (descriptor) => readAt(descriptor, start, 0)));
  return length !== undefined && !start.subarray(0, length).includes(0);
}

/** Whether it is text, and small enough to be source. */
export function isSmallText(file: string): boolean {
  return (ifPossible(() => fs.statSync(file).size) ?? Infinity) < MiB && isText(file);
}

/** A rename or a new mode changes the one time that is left out here. */
export function isSameBytes(a: fs.BigIntStats | undefined, b: fs.BigIntStats | undefined): boolean {
  return a?.ino === b?.ino && a?.size === b?.size && a?.mtimeNs === b?.mtimeNs;
}

export function isExecutable({ mode }: fs.BigIntStats): boolean {
  return (mode & 0o100n) !== 0n;
}

/** Whether the file was written in the last `ms`. */
export function isYounger(file: string, ms: number): boolean {
  return Math.abs(Date.now() - Number(lstatIfExists(file)?.mtimeMs ?? 0)) < ms;
}
