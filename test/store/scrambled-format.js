// A format that shares nothing with format 2, to show that no other code knows a key, a codec or the syntax of a recipe.
import { createCipheriv, createDecipheriv, createHmac } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { CODECS } from '../../src/chunks/codec.ts';
import { damaged } from '../../src/support/errors.ts';

const SECRET = Buffer.alloc(32, 'scrambled');
const [NONCE, TAG] = [12, 16];
const MAX_DEPTH = 2;

const keyedHash = (data) => createHmac('sha256', SECRET).update(data).digest();

/** The same bytes always give the same result, so that a test can look for it in the bucket. */
function seal(bytes) {
  const nonce = keyedHash(bytes).subarray(0, NONCE);
  const cipher = createCipheriv('aes-256-gcm', SECRET, nonce);
  return Buffer.concat([nonce, cipher.update(bytes), cipher.final(), cipher.getAuthTag()]);
}

function unseal(sealed) {
  try {
    const decipher = createDecipheriv('aes-256-gcm', SECRET, sealed.subarray(0, NONCE));
    decipher.setAuthTag(sealed.subarray(-TAG));
    return Buffer.concat([decipher.update(sealed.subarray(NONCE, -TAG)), decipher.final()]);
  } catch {
    return undefined;
  }
}

const sealJson = (value) => seal(Buffer.from(JSON.stringify(value)));
const unsealJson = (body) => JSON.parse(unseal(body) ?? 'null') ?? undefined;
const xor = (bytes, base) => Uint8Array.from(bytes, (byte, index) => byte ^ (base[index] ?? 0));

// A whole chunk grows. One that is much like its base is stored as the difference.
CODECS.set('scrambled', {
  encode(chunk, { bases: [base] = [] }) {
    const delta = base && deflateRawSync(xor(chunk, base));
    return delta?.length < chunk.length / 2
      ? { stored: seal(delta), encoding: 'delta', usesBases: true }
      : { stored: seal(chunk), encoding: 'whole' };
  },
  decode(stored, { encoding, bases }) {
    const bytes = unseal(stored);
    return bytes && encoding === 'delta' ? xor(inflateRawSync(bytes), bases[0]) : bytes;
  },
});

const BY_ID = ['pack', 'bundle', 'purged', 'claim'];
const KINDS = [...BY_ID, 'recipe', 'lock', 'handover', 'tombstone', 'marker', 'bundle-list', 'lock-probe'];
const [DIGITS, LETTERS] = ['0123456789abcdef', 'zyxwvutsrqponmlk'];
const translate = (text, from, to) => text.replace(/./g, (letter) => to[from.indexOf(letter)]);
const depthOf = ({ bases = [] }) => (bases.length > 0 ? 1 + Math.max(...bases.map(depthOf)) : 0);

export const SCRAMBLED = {
  keyOf(kind, name) {
    const digits = name === '' || BY_ID.includes(kind) ? name : keyedHash(name).toString('hex');
    return `o${KINDS.indexOf(kind)}_${translate(digits, DIGITS, LETTERS)}`;
  },
  parseKey(key) {
    const [, index, letters] = /^o(\d+)_([k-z]*)$/.exec(key) ?? [];
    return index && { kind: KINDS[index], name: translate(letters, LETTERS, DIGITS) };
  },
  trash: 'o_',

  encodeRecord: (_kind, record) => sealJson(record),
  decodeRecord: (_key, body) => unsealJson(body),

  encodeRecipes: sealJson,
  decodeRecipes(key, body, wanted) {
    const recipes = unsealJson(body);
    if (!recipes) throw damaged(`${key} is not a valid recipe`);
    return recipes.filter(({ sha256 }) => wanted(sha256));
  },

  codec: 'scrambled',
  overhead: NONCE + TAG,
  chooseBases(position, previous) {
    let end = 0;
    const base = previous.find(({ size }) => (end += size) > position);
    return base && depthOf(base) < MAX_DEPTH ? [base] : [];
  },
  storedFormsOf: (chunk) => [seal(chunk)],
};
