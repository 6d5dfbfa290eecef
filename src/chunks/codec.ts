import { compress, type Compression, expand } from './gzip.js';

/** Turns chunks into the bytes that a pack holds, and back. `bases` are other chunks, which a delta refers to. */
export interface Codec {
  /** `encoding` is a word that the recipe keeps for `decode`. `stored` may be `chunk` itself. */
  encode(
    chunk: Uint8Array,
    options: { compression: Compression; bases?: Uint8Array[] },
  ): { stored: Uint8Array; encoding: string; usesBases?: boolean };
  /** Undefined when `stored` is not valid. */
  decode(
    stored: Uint8Array,
    chunk: { encoding: string; size: number; bases?: Uint8Array[] },
  ): Uint8Array | undefined;
}

/** Tasks are plain data, so they find a format's codec here by name. */
export const CODECS = new Map<string, Codec>().set('gzip', {
  encode(chunk, { compression }) {
    const stored = compress(chunk, compression);
    return stored ? { stored, encoding: 'gzip' } : { stored: chunk, encoding: 'raw' };
  },
  decode: (stored, { encoding, size }) => (encoding === 'raw' ? stored : expand(stored, size)),
});

export function codecNamed(name: string): Codec {
  const codec = CODECS.get(name);
  if (!codec) throw new Error(`there is no codec ${name}`);
  return codec;
}
