import { viewOf } from '../support/bytes.js';

// In format 3, each blob ends with the start of its chunk's hash, and its own length. So a purge can tell whose bytes
// they are where no recipe names them.

const TAG_SIZE = 8;
export const TRAILER_SIZE = TAG_SIZE + 4;
/** Added to the length, so that no blob ends with a zero, which is what fills erased bytes. */
const MARK = 2 ** 31;

export function tagOf(sha256: string): string {
  return sha256.slice(0, 2 * TAG_SIZE);
}

/** The trailer that follows `length` bytes. */
export function trailerFor(sha256: string, length: number): Uint8Array {
  const trailer = Buffer.allocUnsafe(TRAILER_SIZE);
  trailer.write(tagOf(sha256), 'hex');
  trailer.writeUInt32LE(MARK + length + TRAILER_SIZE, TAG_SIZE);
  return trailer;
}

/** The blobs in `bytes`, from the last, for as long as they make sense. */
export function* blobsIn(bytes: Uint8Array): Generator<{ start: number; end: number; tag: string }> {
  for (let end = bytes.findLastIndex(Boolean) + 1; end >= TRAILER_SIZE;) {
    const start = end - (viewOf(bytes).getUint32(end - 4, true) - MARK);
    if (start < 0 || start > end - TRAILER_SIZE) return;
    yield { start, end, tag: Buffer.from(bytes.subarray(end - TRAILER_SIZE, end - 4)).toString('hex') };
    end = bytes.subarray(0, start).findLastIndex(Boolean) + 1;
  }
}
