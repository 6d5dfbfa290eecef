// Format 3's blobs under other keys and records, to show that no other code knows a key or the syntax of a record.
import { createCipheriv, createDecipheriv, createHmac } from 'node:crypto';
import { FORMAT_3 } from '../../src/store/format/format-3.ts';
import { damaged } from '../../src/support/errors.ts';

const SECRET = Buffer.alloc(32, 'scrambled');
const [NONCE, TAG] = [12, 16];

const keyedHash = (data) => createHmac('sha256', SECRET).update(data).digest();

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

const BY_ID = ['pack', 'bundle', 'purged', 'claim'];
const KINDS = [...BY_ID, 'recipe', 'lock', 'handover', 'tombstone', 'marker', 'bundle-list', 'lock-probe'];
const [DIGITS, LETTERS] = ['0123456789abcdef', 'zyxwvutsrqponmlk'];
const translate = (text, from, to) => text.replace(/./g, (letter) => to[from.indexOf(letter)]);

export const SCRAMBLED = {
  ...FORMAT_3,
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
};
