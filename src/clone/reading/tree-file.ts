import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { streamBlob } from '../../git/blobs.js';
import { Git } from '../../git/git.js';
import type { Entry } from '../../manifest/entry.js';
import type { Header } from '../../manifest/header.js';
import { Store } from '../../store/index.js';
import { changedWhileRead } from '../../support/errors.js';
import type { ByteRange } from './byte-range.js';
/** An asset, or a Git LFS file that s3lfs keeps. With `isEdit`, its version may be nowhere but in its file. */
export interface LargeFile {
  kind: 'asset' | 'lfs';
  path: string;
  header: Header;
  entry: Entry;
  isEdit?: boolean;
}

/** A file that git itself holds. With `isEdit`, it is read from the disk. */
export interface GitFile {
  kind: 'git';
  path: string;
  oid: string;
  mode: string;
  size: number;
  isEdit?: boolean;
}

export type TreeFile = LargeFile | GitFile;

/** The bytes of one file. */
export interface FileBytes {
  /** Fails if the content is nowhere. */
  size(): Promise<number>;
  /** Whether it can be read with no request. */
  isHere(): Promise<boolean>;
  read(range: ByteRange): AsyncGenerator<Uint8Array>;
  whole(): AsyncGenerator<Uint8Array>;
  /** How the bucket holds it, if that is in chunks. */
  chunks?(): ReturnType<Store['chunksOf']>;
}

export function gitBytes(git: Git, { path, oid, size, isEdit }: GitFile): FileBytes {
  return isEdit ? diskBytes(join(git.root, path), size) : bytesOf(size, () => streamBlob(git, oid));
}

export function diskBytes(file: string, size: number): FileBytes {
  return bytesOf(size, (start) => createReadStream(file, { start }), true);
}

function bytesOf(size: number, open: (start: number) => AsyncIterable<Buffer>, seeks = false): FileBytes {
  async function* read({ start, end }: ByteRange) {
    let position = seeks ? start : 0;
    const pieces = open(position);
    for await (const piece of pieces) {
      if (position + piece.length > start)
        yield piece.subarray(Math.max(0, start - position), end - position);
      if ((position += piece.length) >= end) return;
    }
    if (position < end) throw changedWhileRead();
  }
  return {
    size: () => Promise.resolve(size),
    isHere: () => Promise.resolve(true),
    read,
    whole: () => read({ start: 0, end: size }),
  };
}
