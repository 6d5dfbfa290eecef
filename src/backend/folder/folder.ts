import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { S3lfsError } from '../../support/errors.js';
import {
  createAtomically,
  flush,
  flushFolder,
  ifExists,
  readAt,
  withFile,
  writeDurably,
} from '../../support/files.js';
import { platform } from '../../support/platform.js';
import { MiB } from '../../support/units.js';
import { notFound, tooShort } from '../object-errors.js';

/**
 * Only a folder that holds this file is written to. An unmounted share is then an error rather than a
 * local folder that fills up, and a stranger's manifest cannot aim uploads at any other folder.
 */
export const MARKER = '.s3lfs-store';

/** A storage folder, which holds each object as a file. */
export class Folder {
  constructor(readonly root: string) {}

  create(): void {
    writeDurably(join(this.root, MARKER), 'This folder holds s3lfs content.\n');
  }

  fileOf(key: string): string {
    const segments = key.split('/');
    if (
      segments.some(
        (segment) => segment === '..' || (/[\\:]/.test(segment) && platform.refusedPaths?.test(segment)),
      )
    ) {
      throw new S3lfsError('unsafe-path', `${key} would lie outside ${this.root}`);
    }
    return join(this.root, ...segments);
  }

  /** Fails unless the folder is there, and for writing, is marked as a store. */
  require(use: 'reading' | 'writing'): void {
    if (fs.existsSync(use === 'reading' ? this.root : join(this.root, MARKER))) return;
    throw new S3lfsError('no-bucket', `${this.root} is not an s3lfs storage folder`, {
      hint: 'mount it, or name its place on this machine with `git config s3lfs.endpointUrl file:///PATH`',
    });
  }

  read<T>(key: string, use: (descriptor: number) => T): T {
    const result = ifExists(() => withFile(this.fileOf(key), 'r', use));
    if (result !== undefined) return result;
    this.require('reading');
    throw notFound(key);
  }

  sizeOf(key: string): number {
    return this.read(key, (descriptor) => fs.fstatSync(descriptor).size);
  }

  /** Writes an object from ranges of others. */
  assemble(key: string, ranges: { key: string; start?: number; length?: number }[]): void {
    this.require('writing');
    const file = this.fileOf(key);
    createAtomically(file, (temporary) => {
      const buffer = Buffer.allocUnsafe(4 * MiB);
      fs.writeFileSync(temporary, '', { flag: 'wx' });
      for (const { key: source, start = 0, length = this.sizeOf(source) } of ranges) {
        for (let done = 0; done < length; done += buffer.length) {
          const piece = buffer.subarray(0, Math.min(buffer.length, length - done));
          if (this.read(source, (descriptor) => readAt(descriptor, piece, start + done)) < piece.length)
            throw tooShort(source);
          fs.appendFileSync(temporary, piece);
        }
      }
      flush(temporary);
    });
    flushFolder(dirname(file));
  }
}

/** Turns what `work` throws into a rejection. */
export function later<T>(work: () => T): Promise<T> {
  return Promise.resolve().then(work);
}
