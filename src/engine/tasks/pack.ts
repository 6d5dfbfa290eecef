import { codecNamed } from '../../chunks/codec.js';
import type { Compression } from '../../chunks/gzip.js';
import { copyInto } from '../../support/bytes.js';
import { yielder } from './yielder.js';

/** Where a chunk lies in a pack's buffer. The next slot leaves room for what encoding may add. */
export interface Slot {
  start: number;
  size: number;
  bases?: Uint8Array[];
  /** Set if the bytes are encoded already. */
  encoding?: string;
}

/** Encodes the chunks in `buffer`, in place, so that they lie back to back. Gives how each is now stored. */
export async function pack(
  input: { buffer: Uint8Array; slots: Slot[]; codec: string; compression: Compression },
  signal: AbortSignal,
) {
  const yieldIfDue = yielder(signal);
  const { buffer, compression } = input;
  const codec = codecNamed(input.codec);
  const results: { offset: number; length: number; encoding: string; usesBases?: boolean }[] = [];
  let scratch = Buffer.alloc(0);
  let offset = 0;
  for (const { start, size, bases, encoding } of input.slots) {
    const bytes = buffer.subarray(start, start + size);
    const { stored, ...form } =
      encoding === undefined ? codec.encode(bytes, { compression, bases }) : { stored: bytes, encoding };
    if (stored !== bytes) copyInto(buffer, offset, stored);
    else if (offset < start) {
      if (scratch.length < size) scratch = Buffer.allocUnsafeSlow(2 * size);
      copyInto(scratch, 0, bytes);
      copyInto(buffer, offset, scratch.subarray(0, size));
    }
    results.push({ offset, length: stored.length, ...form });
    offset += stored.length;
    await yieldIfDue();
  }
  return results;
}
