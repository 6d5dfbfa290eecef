import { sum } from '../support/collections.js';
import type { Compression } from './gzip.js';

/** A blob, which is a chunk as a pack holds it. */
export interface Encoded {
  /** To be joined. The first may be the chunk itself. */
  parts: Uint8Array[];
  /** A word that the recipe keeps for `decode`. */
  encoding: string;
}

export interface EncodeOptions {
  sha256: string;
  compression: Compression;
  /** Whether the file is so large that speed matters more than the last few percent. */
  isBulk: boolean;
}

/** Turns chunks into blobs, and back. */
export interface Codec {
  encode(chunk: Uint8Array, options: EncodeOptions): Encoded;
  /** Undefined when `stored` is not valid. `bases` are the chunks that a delta refers to. */
  decode(
    stored: Uint8Array,
    chunk: { encoding: string; size: number; bases?: Uint8Array[] },
  ): Uint8Array | undefined;
  deltas?: DeltaCodec;
}

export interface DeltaCodec {
  /** For a chunk that has runs of bytes in common with `bases`, in any order. */
  fromDictionary(chunk: Uint8Array, bases: Uint8Array[], options: EncodeOptions): Encoded;
  /** For a chunk that is much like `base`, byte for byte. That lies at `start` in its bases. */
  fromDifference(chunk: Uint8Array, base: Uint8Array, start: number, options: EncodeOptions): Encoded;
  /** Whether a delta is as it was written, which can be told without its bases. */
  isIntact(stored: Uint8Array): boolean;
}

export function storedLength({ parts }: Encoded): number {
  return sum(parts, ({ length }) => length);
}

/** The first of the smallest. There must be one. */
export function smallestOf<E extends Encoded>(trials: E[]): E {
  return trials.reduce((best, each) => (storedLength(each) < storedLength(best) ? each : best));
}
