import type { Codec, Encoded } from './encoding.js';
import { type DataKeys, seal, unseal } from './seal.js';

export const BLOB = 'blob';

/** Encrypts what `inner` makes, under the first of `keys`. */
export function sealedCodec(inner: Codec, keys: DataKeys): Codec {
  const sealed = ({ parts, encoding }: Encoded): Encoded => ({ parts: seal(keys[0], BLOB, parts), encoding });
  const { deltas } = inner;
  return {
    encode: (chunk, options) => sealed(inner.encode(chunk, options)),
    decode(stored, chunk) {
      const blob = unseal(keys, BLOB, stored);
      return blob && inner.decode(blob, chunk);
    },
    deltas: deltas && {
      fromDictionary: (...given) => sealed(deltas.fromDictionary(...given)),
      fromDifference: (...given) => sealed(deltas.fromDifference(...given)),
      isIntact: (stored) => deltas.isIntact(unseal(keys, BLOB, stored) ?? Buffer.of()),
    },
  };
}
