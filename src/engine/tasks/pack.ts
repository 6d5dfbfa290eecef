import { compress, type Codec, type Compression } from '../../chunks/codec.js';
import { breather } from './breather.js';

/** Compresses, in place, the chunks that lie back to back in `buffer`, and gives how each is now stored. */
export async function pack(
  input: { buffer: Uint8Array; sizes: number[]; compression: Compression },
  signal: AbortSignal,
): Promise<{ length: number; codec: Codec }[]> {
  const breathe = breather(signal);
  const { buffer } = input;
  const stored: { length: number; codec: Codec }[] = [];
  let from = 0;
  let to = 0;
  for (const size of input.sizes) {
    const packed = compress(buffer.subarray(from, from + size), input.compression);
    if (packed) buffer.set(packed, to);
    else if (to < from) buffer.set(Buffer.from(buffer.subarray(from, from + size)), to);
    const length = packed?.length ?? size;
    stored.push({ length, codec: packed ? 'gzip' : 'raw' });
    from += size;
    to += length;
    await breathe();
  }
  return stored;
}
