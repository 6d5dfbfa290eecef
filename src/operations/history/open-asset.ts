import { Readable } from 'node:stream';
import type { ByteRange } from '../../clone/reading/byte-range.js';
import { Reader } from '../../clone/reading/reader.js';
import type { LargeFile } from '../../clone/reading/tree-file.js';
import { VersionBytes } from '../../clone/reading/version-bytes.js';
import type { Context } from '../../clone/session/context.js';
import { damaged, misuse } from '../../support/errors.js';
import { GiB, MiB } from '../../support/units.js';
import { findVersion, type VersionOptions } from './find-version.js';

/** One version of an asset, to read at any offset. No byte is given before it is checked. */
export interface OpenAsset {
  /** From the root of the work tree. */
  readonly path: string;
  readonly sha256: string;
  readonly size: number;
  /** Fewer than `length` bytes come only at the end of the file. Reads that follow each other are fetched ahead. */
  read(position: number, length: number): Promise<Buffer>;
  /** As in `fs.createReadStream`, the byte at `end` is included. */
  createReadStream(options?: { start?: number; end?: number }): Readable;
  close(): Promise<void>;
}

export async function openAsset(context: Context, options: VersionOptions): Promise<OpenAsset> {
  const { file: version } = await findVersion(context, options);
  if (version.kind === 'git')
    throw misuse(`${options.path} is not a tracked file, but one of git's own`, 'read it with `cat`');
  const reader = new Reader(context);
  return new AssetHandle(reader, version, await reader.use(version, (bytes) => bytes.size()));
}

/** Bytes that are being fetched in order. */
class Cursor {
  private rest: Uint8Array = new Uint8Array();

  constructor(
    readonly bytes: VersionBytes,
    range: ByteRange,
    private readonly pieces = bytes.read(range),
  ) {}

  async fill(into: Buffer): Promise<void> {
    for (let filled = 0; filled < into.length;) {
      if (this.rest.length === 0) {
        const next = await this.pieces.next();
        if (next.done) throw damaged('it is shorter than its size');
        this.rest = next.value;
      }
      const part = this.rest.subarray(0, into.length - filled);
      into.set(part, filled);
      filled += part.length;
      this.rest = this.rest.subarray(part.length);
    }
  }
}

/** Where a reader has got to, and what is on its way from there. */
interface ReadPosition {
  position?: number;
  cursor?: Cursor;
  /** How far to fetch ahead at most. */
  end: number;
}

class AssetHandle implements OpenAsset {
  readonly path: string;
  readonly sha256: string;
  readonly #reader: Reader;
  readonly #version: LargeFile;
  readonly #trail: ReadPosition;
  #isClosed = false;

  constructor(
    reader: Reader,
    version: LargeFile,
    readonly size: number,
  ) {
    [this.#reader, this.#version, this.#trail] = [reader, version, { end: size }];
    [this.path, this.sha256] = [version.path, version.entry.sha256];
  }

  async read(position: number, length: number): Promise<Buffer> {
    requireCounts({ position, length });
    return this.#readOn(this.#trail, position, length);
  }

  createReadStream({ start = 0, end = Infinity } = {}): Readable {
    requireCounts({ start, end: Math.min(end, Number.MAX_SAFE_INTEGER) });
    if (end < start) throw misuse(`end, ${end}, is before start, ${start}`);
    return Readable.from(this.#pieces(start, Math.min(this.size, end + 1)), { objectMode: false });
  }

  close(): Promise<void> {
    this.#isClosed = true;
    this.#trail.cursor = undefined;
    return this.#reader.close();
  }

  async *#pieces(start: number, end: number): AsyncGenerator<Buffer> {
    const trail = { position: start, end };
    while (trail.position < end) yield await this.#readOn(trail, trail.position, MiB);
  }

  async #readOn(trail: ReadPosition, start: number, length: number): Promise<Buffer> {
    if (this.#isClosed) throw misuse(`${this.path} has been closed`, 'open it again');
    const end = Math.min(trail.end, start + length);
    if (end - start > MAX_READ) throw misuse('one read gives up to 2 GiB', 'use createReadStream');
    const into = Buffer.allocUnsafe(Math.max(0, end - start));
    await this.#reader.use(this.#version, async (bytes) => {
      const goesOn = trail.position === start;
      const cursor =
        goesOn && trail.cursor?.bytes === bytes
          ? trail.cursor
          : new Cursor(bytes, { start, end: goesOn ? trail.end : end });
      // Meanwhile, no other read may take this cursor.
      trail.position = undefined;
      await cursor.fill(into);
      Object.assign(trail, { position: start + into.length, cursor: goesOn ? cursor : undefined });
    });
    return into;
  }
}

const MAX_READ = 2 * GiB;

function requireCounts(numbers: Record<string, number>): void {
  for (const [name, value] of Object.entries(numbers))
    if (!Number.isSafeInteger(value) || value < 0)
      throw misuse(`${name} cannot be ${value}`, 'give a whole number of bytes, from 0');
}
