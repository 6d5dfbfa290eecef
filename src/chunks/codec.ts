import type { Codec } from './encoding.js';
import { compress, expand } from './gzip.js';
import type { DataKeys } from './seal.js';
import { sealedCodec } from './sealed-codec.js';
import { zstdCodec } from './zstd-codec.js';
import { loadZstd } from './zstd.js';

/** Tasks are plain data, so they name their codec. */
export interface CodecSpec {
  name: 'gzip' | 'zstd';
  /** For an encrypted store. */
  keys?: DataKeys;
}

const GZIP: Codec = {
  encode(chunk, { compression }) {
    const stored = compress(chunk, compression);
    return stored ? { parts: [stored], encoding: 'gzip' } : { parts: [chunk], encoding: 'raw' };
  },
  decode: (stored, { encoding, size }) => (encoding === 'raw' ? stored : expand(stored, size)),
};

export async function loadCodec({ name, keys }: CodecSpec): Promise<Codec> {
  const codec = name === 'gzip' ? GZIP : zstdCodec(await loadZstd());
  return keys ? sealedCodec(codec, keys) : codec;
}
