import { createCipheriv, createDecipheriv, createHmac, randomFillSync } from 'node:crypto';
import { viewOf } from '../support/bytes.js';
import { sum } from '../support/collections.js';

// Authenticated encryption, as docs/format.md specifies it. Each message has a key of its own, from a random salt, and a
// random nonce as well. Neither follows from the content.

/** One of a keyring's data keys. */
export interface DataKey {
  /** Tells it from the others, and says nothing of `secret`. */
  id: number;
  secret: Uint8Array;
}

/** Newest first. */
export type DataKeys = readonly [DataKey, ...DataKey[]];

const VERSION = 1;
const [ID_AT, SALT_AT, NONCE_AT, HEADER_SIZE] = [1, 5, 17, 29];
const [LENGTH_SIZE, TAG_SIZE] = [4, 16];
export const SEAL_OVERHEAD = HEADER_SIZE + LENGTH_SIZE + TAG_SIZE;

const CIPHER = 'aes-256-gcm';

function messageKey({ secret }: DataKey, header: Uint8Array): Buffer {
  return createHmac('sha256', secret)
    .update('s3lfs message key\0')
    .update(header.subarray(SALT_AT, NONCE_AT))
    .digest();
}

/** `parts`, joined and encrypted, in parts. They open only with the same `purpose`. */
export function seal(key: DataKey, purpose: string, parts: Uint8Array[]): Uint8Array[] {
  const [header, length] = [Buffer.alloc(HEADER_SIZE, VERSION), Buffer.alloc(LENGTH_SIZE)];
  header.writeUInt32BE(key.id, ID_AT);
  randomFillSync(header, SALT_AT);
  length.writeUInt32BE(sum(parts, (part) => part.length));
  const cipher = createCipheriv(CIPHER, messageKey(key, header), header.subarray(NONCE_AT));
  cipher.setAAD(Buffer.concat([header, Buffer.from(purpose)]));
  const encrypted = [length, ...parts].map((part) => cipher.update(part));
  cipher.final();
  return [header, ...encrypted, cipher.getAuthTag()];
}

/** Undefined if `sealed` does not start as a message does. */
export function keyIdOf(sealed: Uint8Array): number | undefined {
  return sealed.length >= SEAL_OVERHEAD && sealed[0] === VERSION
    ? viewOf(sealed).getUint32(ID_AT)
    : undefined;
}

/** Undefined unless `sealed` is a whole, unchanged message under one of `keys`. */
export function unseal(keys: DataKeys, purpose: string, sealed: Uint8Array): Uint8Array | undefined {
  const opened = unsealFirst(keys, purpose, sealed);
  return opened?.end === sealed.length ? opened.bytes : undefined;
}

/** Like `unseal`, for the message that `sealed` starts with. `end` is where that ends. */
export function unsealFirst(
  keys: DataKeys,
  purpose: string,
  sealed: Uint8Array,
): { bytes: Uint8Array; end: number } | undefined {
  const id = keyIdOf(sealed);
  const key = keys.find((each) => each.id === id);
  if (!key) return undefined;
  const [header, start] = [sealed.subarray(0, HEADER_SIZE), HEADER_SIZE + LENGTH_SIZE];
  const decipher = createDecipheriv(CIPHER, messageKey(key, header), header.subarray(NONCE_AT), {
    authTagLength: TAG_SIZE,
  });
  decipher.setAAD(Buffer.concat([header, Buffer.from(purpose)]));
  // The length is believed only as far as to say where the tag is.
  const end = SEAL_OVERHEAD + decipher.update(sealed.subarray(HEADER_SIZE, start)).readUInt32BE();
  if (end > sealed.length) return undefined;
  const bytes = decipher.update(sealed.subarray(start, end - TAG_SIZE));
  try {
    decipher.setAuthTag(sealed.subarray(end - TAG_SIZE, end)).final();
    return { bytes, end };
  } catch {
    return undefined;
  }
}
