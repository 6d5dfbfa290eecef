import { type CodecSpec, loadCodec } from '../../chunks/codec.js';
import type { EncodeOptions } from '../../chunks/encoding.js';
import { copyInto } from '../../support/bytes.js';
import { yielder } from './yielder.js';

/** Where a chunk lies in a pack's buffer. The next slot leaves room for what encoding may add. */
export interface Slot {
  start: number;
  size: number;
  /** How to encode the bytes, or the encoding that they have already. */
  form: EncodeOptions | string;
}

/** Encodes the chunks in `buffer`, in place, so that they lie back to back. Gives how each is now stored. */
export async function pack(
  input: { buffer: Uint8Array; slots: Slot[]; codec: CodecSpec },
  signal: AbortSignal,
) {
  const yieldIfDue = yielder(signal);
  const { buffer } = input;
  const codec = await loadCodec(input.codec);
  const results: { offset: number; length: number; encoding: string }[] = [];
  let scratch = Buffer.alloc(0);
  let end = 0;
  for (const { start, size, form } of input.slots) {
    const [bytes, offset] = [buffer.subarray(start, start + size), end];
    const { parts, encoding } =
      typeof form === 'string' ? { parts: [bytes], encoding: form } : codec.encode(bytes, form);
    for (const part of parts) {
      if (part !== bytes) copyInto(buffer, end, part);
      else if (end < start) {
        if (scratch.length < size) scratch = Buffer.allocUnsafeSlow(2 * size);
        copyInto(scratch, 0, bytes);
        copyInto(buffer, end, scratch.subarray(0, size));
      }
      end += part.length;
    }
    results.push({ offset, length: end - offset, encoding });
    await yieldIfDue();
  }
  return results;
}
