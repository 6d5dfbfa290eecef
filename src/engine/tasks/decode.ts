import type { Codec } from '../../chunks/codec.js';
import { decode } from '../../chunks/codec.js';
import { sha256Of } from '../../support/hash.js';
import { breather } from './breather.js';

/** A chunk as a pack holds it, at `offset` in the source. */
interface Encoded {
  sha256: string;
  size: number;
  offset: number;
  length: number;
  codec: Codec;
}

/**
 * Whether each chunk of `source` has its hash. With `givesBytes`, a good one that is compressed is given as its bytes
 * instead.
 */
export async function decodeChunks(
  { source, chunks, givesBytes }: { source: Uint8Array; chunks: Encoded[]; givesBytes: boolean },
  signal: AbortSignal,
): Promise<(Uint8Array | boolean)[]> {
  const breathe = breather(signal);
  const results: (Uint8Array | boolean)[] = [];
  for (const { sha256, size, offset, length, codec } of chunks) {
    const bytes = decode(source.subarray(offset, offset + length), codec, size);
    const isGood = bytes?.length === size && sha256Of(bytes) === sha256;
    results.push(isGood && givesBytes && codec !== 'raw' ? bytes : isGood);
    await breathe();
  }
  return results;
}
