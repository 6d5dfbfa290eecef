import { once } from './async.js';

// All that s3lfs asks of age. Its errors can quote a private key, so none of them is passed on.

const PRIVATE_KEY = /AGE-SECRET-KEY-(PQ-)?1[0-9A-Z]+/gi;

const load = once(() => import('age-encryption'));

export function newIdentity(): Promise<string> {
  return load().then((age) => age.generateX25519Identity());
}

/** The private keys in some text, such as a file that `age-keygen` wrote. */
export function identitiesIn(text: string): string[] {
  return text.toUpperCase().match(PRIVATE_KEY) ?? [];
}

export function withoutPrivateKeys(text: string): string {
  return text.replace(PRIVATE_KEY, 'AGE-SECRET-KEY-…');
}

/** Undefined if `identity` is not a valid one. */
export async function publicKeyOf(identity: string): Promise<string | undefined> {
  const age = await load();
  return Promise.resolve(identity)
    .then(age.identityToRecipient)
    .catch(() => undefined);
}

/** Undefined unless each of `publicKeys` is a valid one. */
export async function encryptTo(publicKeys: string[], text: string): Promise<Uint8Array | undefined> {
  const encrypter = new (await load()).Encrypter();
  try {
    for (const key of publicKeys) encrypter.addRecipient(key);
    return await encrypter.encrypt(text);
  } catch {
    return undefined;
  }
}

/** Gives `no key` for a file that is for none of `identities`, and `damaged` for what is not a whole age file. */
export async function decryptWith(
  identities: string[],
  file: Uint8Array,
): Promise<{ text: string } | 'no key' | 'damaged'> {
  const decrypter = new (await load()).Decrypter();
  try {
    for (const identity of identities) decrypter.addIdentity(identity);
    return { text: await decrypter.decrypt(file, 'text') };
  } catch (error) {
    return error instanceof Error && error.message.includes('no identity matched') ? 'no key' : 'damaged';
  }
}
