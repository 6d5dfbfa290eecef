import { blobsIn, tagOf } from '../../chunks/blob-trailer.js';
import { keyIdOf, seal, SEAL_OVERHEAD, unseal, unsealFirst } from '../../chunks/seal.js';
import { BLOB } from '../../chunks/sealed-codec.js';
import { isRecord, textIn } from '../../support/collections.js';
import { damaged, S3lfsError } from '../../support/errors.js';
import { sha256Of } from '../../support/hash.js';
import { parseJson } from '../../support/text.js';
import type { Keyring } from '../keyring/keyring.js';
import { derive } from '../keyring/ring.js';
import { ENCRYPTED } from '../keyring/versions.js';
import { SHORT_HASH, shortHash } from '../packed/recipe.js';
import { FORMAT_3 } from './format-3.js';
import type { ContentKind, Format, RecordKind } from './format.js';

const RECIPES = 'recipes';
/** Their names would tell something. Those of the others are random. */
const HIDDEN = new Set<ContentKind | RecordKind>(['recipe', 'lock', 'handover', 'tombstone', 'marker']);
/** A lock that makes no sense can still be broken, and the list is written anew. */
const MAY_BE_DAMAGED = new Set<string | undefined>(['lock', 'bundle-list']);

export const parseEncryptedKey: Format['parseKey'] = (key) =>
  key.startsWith(ENCRYPTED) ? FORMAT_3.parseKey(key.slice(ENCRYPTED.length)) : undefined;

/** Format 3, with every object encrypted and every telling name a keyed hash. */
export function encryptedFormat(keyring: Keyring): Format {
  function keys() {
    const [newest, ...earlier] = keyring.current.keys;
    if (!newest) throw new Error('the keyring has no data key');
    return [newest, ...earlier] as const;
  }
  const sealed = (purpose: string, bytes: Uint8Array) => Buffer.concat(seal(keys()[0], purpose, [bytes]));

  function hide(kind: string, name: string): string {
    const hash = (of: string) => derive(keyring.current.ring.root, 'name', kind, of);
    if (kind !== 'tombstone') return hash(name);
    // An origin has only the start of a hash to find a tombstone by.
    return shortHash(hash(shortHash(name))) + (name.length > SHORT_HASH ? hash(name).slice(SHORT_HASH) : '');
  }
  const keyOf: Format['keyOf'] = (kind, name) =>
    ENCRYPTED + FORMAT_3.keyOf(kind, name !== '' && HIDDEN.has(kind) ? hide(kind, name) : name);

  return {
    ...FORMAT_3,
    keyOf,
    parseKey: parseEncryptedKey,
    async unlock(body) {
      await keyring.open(body && keyIdOf(body));
    },

    encodeRecord: (kind, record) => sealed(keyOf(kind, record.name), Buffer.from(JSON.stringify(record))),
    decodeRecord(key, body) {
      const record = parseJson(Buffer.from(unseal(keys(), key, body) ?? []).toString());
      if (isRecord(record) && isRecord(record.fields))
        return { name: textIn(record, 'name'), fields: record.fields };
      if (MAY_BE_DAMAGED.has(parseEncryptedKey(key)?.kind)) return undefined;
      const hint = 'restore it from a backup, or delete it with `s3lfs s3 rm`';
      throw new S3lfsError('corrupt', `${key} has been changed or cut short`, { hint });
    },

    encodeRecipes: (recipes) => sealed(RECIPES, FORMAT_3.encodeRecipes(recipes)),
    decodeRecipes(key, body, wanted) {
      const bytes = unseal(keys(), RECIPES, body);
      if (!bytes) throw damaged(`${key} has been changed or cut short, or its key is not in the keyring`);
      return FORMAT_3.decodeRecipes(key, bytes, wanted);
    },

    get codec() {
      return { ...FORMAT_3.codec, keys: keys() };
    },
    overhead: FORMAT_3.overhead + SEAL_OVERHEAD,
    newChunkFinder() {
      const tags = new Set<string>();
      return {
        add: (chunk) => void tags.add(tagOf(sha256Of(chunk))),
        *find(gap) {
          for (let start = 0; start < gap.length;) {
            // Zeros fill what was erased, and no message starts with one.
            const opened = gap[start] === 0 ? undefined : unsealFirst(keys(), BLOB, gap.subarray(start));
            const end = start + (opened?.end ?? 1);
            if (opened && [...blobsIn(opened.bytes)].some(({ tag }) => tags.has(tag))) yield { start, end };
            start = end;
          }
        },
      };
    },
  };
}
