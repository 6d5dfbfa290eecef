import { createHash } from 'node:crypto';
import { findObjects, readBlobs } from '../git/blobs.js';
import type { Git } from '../git/git.js';
import { zip } from '../support/collections.js';
import { KiB, MiB } from '../support/units.js';
import { loadOutlines } from './outlines.js';

// A command reads the same two or three versions of a manifest again and again: from the disk, the index and commits.

const [LEAST_BYTES, MOST_BYTES] = [256 * KiB, 64 * MiB];
const MOST_FILES = 3;
const LINGER_MS = 10_000;
/** A longer list is a walk through history, which reads each version once. */
const FEW_NAMES = 8;

interface Recent {
  path: string;
  bytes: Buffer;
  oid?: string;
}

/** The large files that were parsed last, with what came of that. */
export class RecentFiles<Parsed> {
  private files: (Recent & { parsed: Parsed })[] = [];
  private readonly release = setTimeout(() => (this.files = []), LINGER_MS).unref();

  parse(bytes: Buffer, path: string, parse: () => Parsed): Parsed {
    if (bytes.length < LEAST_BYTES || bytes.length > MOST_BYTES) return parse();
    const known = this.files.find((each) => each.path === path && each.bytes.equals(bytes));
    const file = known ?? { path, bytes, parsed: parse() };
    this.files = [file, ...this.files.filter((each) => each !== file)].slice(0, MOST_FILES);
    this.release.refresh();
    return file.parsed;
  }

  /** Like `readBlobs`, without having git unpack what is here. */
  async *read<T>(
    git: Git,
    items: T[],
    nameOf: (item: T) => string = String,
  ): AsyncGenerator<[T, Buffer | undefined]> {
    if (items.length > 0) await loadOutlines(git);
    if (this.files.length === 0 || items.length > FEW_NAMES) {
      yield* readBlobs(git, items, nameOf);
      return;
    }
    const objects = zip(items, await findObjects(git, items.map(nameOf)));
    const here = objects.map(
      ([, object]) =>
        this.files.find(
          (file) => object?.size === file.bytes.length && blobIdOf(file, object.oid) === object.oid,
        )?.bytes,
    );
    const lacking = objects.flatMap(([item, object], index) =>
      object && !here[index] ? { item, index } : [],
    );
    for await (const [{ index }, bytes] of readBlobs(git, lacking, ({ item }) => nameOf(item)))
      here[index] = bytes;
    yield* zip(items, here);
  }
}

function blobIdOf(file: Recent, like: string): string {
  return (file.oid ??= createHash(like.length === 40 ? 'sha1' : 'sha256')
    .update(`blob ${file.bytes.length}\0`)
    .update(file.bytes)
    .digest('hex'));
}
