import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { S3lfsError } from '../support/errors.js';
import {
  createAtomically,
  flush,
  flushFolder,
  ifExists,
  readAt,
  TEMPORARY_SUFFIX,
  withFile,
  writeAtomically,
  writeDurably,
} from '../support/files.js';
import { compareText } from '../support/text.js';
import type { Backend, ObjectInfo } from './backend.js';
import { notFound, tooLarge, tooShort } from './object-errors.js';
import { randomId } from '../support/hash.js';
import { MiB } from '../support/units.js';

/**
 * Only a folder that holds this file is written to. An unmounted share is then an error rather than a
 * local folder that fills up, and a stranger's manifest cannot aim uploads at any other folder.
 */
const MARKER = '.s3lfs-store';

/** Objects as files under `folder`. */
export function folderBackend(folder: string): Backend {
  const fileOf = (key: string) => {
    const segments = key.split('/');
    if (
      segments.some((segment) => segment === '..' || (process.platform === 'win32' && /[\\:]/.test(segment)))
    ) {
      throw new S3lfsError('unsafe-path', `${key} would lie outside ${folder}`);
    }
    return join(folder, ...segments);
  };
  const requireFile = (file: string) => {
    if (fs.existsSync(file)) return;
    throw new S3lfsError('no-bucket', `${folder} is not an s3lfs storage folder`, {
      hint: 'mount it, or name its place on this machine with `git config s3lfs.endpointUrl file:///PATH`',
    });
  };
  const read = <T>(key: string, use: (descriptor: number) => T): T => {
    const result = ifExists(() => withFile(fileOf(key), 'r', use));
    if (result !== undefined) return result;
    requireFile(folder);
    throw notFound(key);
  };

  /** Writes an object from ranges of other files. */
  const assemble = (file: string, ranges: { file: string; start?: number; length?: number }[]) => {
    requireFile(join(folder, MARKER));
    createAtomically(file, (temporary) => {
      const buffer = Buffer.allocUnsafe(4 * MiB);
      fs.writeFileSync(temporary, '', { flag: 'wx' });
      for (const { file: source, start = 0, length = fs.statSync(source).size } of ranges) {
        for (let done = 0; done < length; done += buffer.length) {
          const piece = buffer.subarray(0, Math.min(buffer.length, length - done));
          if (withFile(source, 'r', (descriptor) => readAt(descriptor, piece, start + done)) < piece.length)
            throw tooShort(source);
          fs.appendFileSync(temporary, piece);
        }
      }
      flush(temporary);
    });
    flushFolder(dirname(file));
  };
  const existing = (key: string) => read(key, () => fileOf(key));
  const partsOf = (upload: string) => join(folder, upload + TEMPORARY_SUFFIX);
  const dropParts = (upload: string) => fs.rmSync(partsOf(upload), { recursive: true, force: true });

  return {
    copy: (from, to) => later(() => assemble(fileOf(to), [{ file: existing(from) }])),
    createUpload: () =>
      later(() => {
        requireFile(join(folder, MARKER));
        return randomId();
      }),
    putPart: (_key, { upload, number }, body) =>
      later(() => writeAtomically(join(partsOf(upload), String(number)), body)).then(() => String(number)),
    copyPart: (_key, { upload, number }, { key, start, length }) =>
      later(() =>
        assemble(join(partsOf(upload), String(number)), [{ file: existing(key), start, length }]),
      ).then(() => String(number)),
    completeUpload: (key, upload, tags) =>
      later(() => {
        assemble(
          fileOf(key),
          tags.map((tag) => ({ file: join(partsOf(upload), tag) })),
        );
        dropParts(upload);
      }),
    abortUpload: (_key, upload) => later(() => dropParts(upload)),
    createBucket: () => later(() => writeDurably(join(folder, MARKER), 'This folder holds s3lfs content.\n')),
    defaultEncryption: () => Promise.resolve(undefined),
    put: (key, body) =>
      later(() => {
        requireFile(join(folder, MARKER));
        writeDurably(fileOf(key), body);
        return undefined;
      }),
    get: (key, limit) =>
      later(() =>
        read(key, (descriptor) => {
          if (fs.fstatSync(descriptor).size > limit) throw tooLarge(key);
          return fs.readFileSync(descriptor);
        }),
      ),
    getRange: (key, start, into) =>
      later(() => {
        if (read(key, (descriptor) => readAt(descriptor, into, start)) < into.length) throw tooShort(key);
      }),
    size: (key) => later(() => read(key, (descriptor) => fs.fstatSync(descriptor).size)),
    list: (prefix) =>
      later(() => {
        requireFile(folder);
        const objects: ObjectInfo[] = [];
        const visit = (parent: string) => {
          for (const entry of ifExists(() => fs.readdirSync(fileOf(parent), { withFileTypes: true })) ?? []) {
            const key = parent + entry.name;
            if (!key.startsWith(prefix) || key.endsWith(TEMPORARY_SUFFIX) || key === MARKER) continue;
            if (entry.isDirectory()) visit(`${key}/`);
            else ifExists(() => objects.push({ key, size: fs.statSync(fileOf(key)).size }));
          }
        };
        visit(prefix.slice(0, prefix.lastIndexOf('/') + 1));
        return { objects: objects.sort((a, b) => compareText(a.key, b.key)) };
      }),
  };
}

function later<T>(work: () => T): Promise<T> {
  return Promise.resolve().then(work);
}
