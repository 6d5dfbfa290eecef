import { type Codec, compress, type Compression } from '../../chunks/codec.js';
import { copyInto } from '../../support/bytes.js';
import { breather } from './breather.js';

/** Compresses, in place, the chunks that lie back to back in `buffer`, and gives how each is now stored. */
export async function pack(
  input: { buffer: Uint8Array; sizes: number[]; compression: Compression },
  signal: AbortSignal,
): Promise<{ length: number; codec: Codec }[]> {
  const breathe = breather(signal);
  const { buffer } = input;
  const stored: { length: number; codec: Codec }[] = [];
  let scratch = Buffer.alloc(0);
  let from = 0;
  let to = 0;
  for (const size of input.sizes) {
    const packed = compress(buffer.subarray(from, from + size), input.compression);
    if (packed) copyInto(buffer, to, packed);
    else if (to < from) {
      if (scratch.length < size) scratch = Buffer.allocUnsafeSlow(2 * size);
      copyInto(scratch, 0, buffer.subarray(from, from + size));
      copyInto(buffer, to, scratch.subarray(0, size));
    }
    const length = packed?.length ?? size;
    stored.push({ length, codec: packed ? 'gzip' : 'raw' });
    from += size;
    to += length;
    await breathe();
  }
  return stored;
}
