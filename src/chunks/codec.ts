import type { Codec } from './encoding.js';
import { compress, expand } from './gzip.js';
import { zstdCodec } from './zstd-codec.js';
import { loadZstd } from './zstd.js';

/** Tasks are plain data, so they name their codec. */
export type CodecName = 'gzip' | 'zstd';

const GZIP: Codec = {
  encode(chunk, { compression }) {
    const stored = compress(chunk, compression);
    return stored ? { parts: [stored], encoding: 'gzip' } : { parts: [chunk], encoding: 'raw' };
  },
  decode: (stored, { encoding, size }) => (encoding === 'raw' ? stored : expand(stored, size)),
};

export async function loadCodec(name: CodecName): Promise<Codec> {
  return name === 'gzip' ? GZIP : zstdCodec(await loadZstd());
}
