import { gunzipSync, gzipSync } from 'node:zlib';

export type Compression = 'auto' | 'always' | 'never';

/** Level 1 is twice as fast as the default level, and gzip is the slowest stage of an upload. */
export const GZIP_LEVEL = 1;

/** `bytes` as a gzip member, or undefined when they are better stored raw. */
export function compress(bytes: Uint8Array, compression: Compression): Uint8Array | undefined {
  if (compression === 'never' || (compression === 'auto' && !looksCompressible(bytes))) return undefined;
  const packed = gzipSync(bytes, { level: GZIP_LEVEL });
  return packed.length < bytes.length ? packed : undefined;
}

/** The bytes of a gzip member, or undefined when it is not valid or expands beyond `size`. */
export function expand(stored: Uint8Array, size: number): Uint8Array | undefined {
  try {
    return gunzipSync(stored, { maxOutputLength: size, chunkSize: size + 64 });
  } catch {
    return undefined;
  }
}

const SMALL_CHUNK = 32 * 1024;
const SAMPLE_SIZE = 1024;
/** Random bytes measure about 7.8 bits in a sample of this size; above this, gzip saves under a tenth. */
const MAX_BITS_PER_BYTE = 7.2;
const MAX_REPEATED_PAIRS = SAMPLE_SIZE / 8;

/** Judges from a few samples, at a small fraction of the cost of deflating. */
export function looksCompressible(bytes: Uint8Array): boolean {
  const samples = bytes.length > SMALL_CHUNK ? 4 : 2;
  for (let sample = 0; sample < samples; sample++) {
    const start = Math.floor((Math.max(0, bytes.length - SAMPLE_SIZE) * sample) / (samples - 1));
    if (hasPattern(bytes.subarray(start, start + SAMPLE_SIZE))) return true;
  }
  return false;
}

const counts = new Uint16Array(256);
const followers = new Uint8Array(256);
const timesLog = Float64Array.from({ length: SAMPLE_SIZE + 1 }, (_, count) => count * Math.log2(count || 1));

/** True when some bytes are much more common than others, or often follow the same byte, as in a gradient. */
function hasPattern(sample: Uint8Array): boolean {
  counts.fill(0);
  followers.fill(0);
  let repeatedPairs = 0;
  let previous = 0;
  for (let index = 0; index < sample.length; index++) {
    const byte = sample[index] ?? 0;
    counts[byte] = (counts[byte] ?? 0) + 1;
    if (followers[previous] === byte) repeatedPairs++;
    followers[previous] = byte;
    previous = byte;
  }
  let bits = timesLog[sample.length] ?? 0;
  for (let byte = 0; byte < 256; byte++) bits -= timesLog[counts[byte] ?? 0] ?? 0;
  return bits < MAX_BITS_PER_BYTE * sample.length || repeatedPairs > MAX_REPEATED_PAIRS;
}
