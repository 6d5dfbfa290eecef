import { type Bucket, unlessAbsent } from '../../bucket/bucket.js';
import { hasCode } from '../../support/errors.js';
import { MiB } from '../../support/units.js';

// A keyring's versions are numbered objects that never change, so of two who write the next, one is refused.

/** Goes before every key of an encrypted store. */
export const ENCRYPTED = 'encrypted/';
const FOLDER = `${ENCRYPTED}keyring/`;
/** Enough for some 10,000 members. */
const MAX_BYTES = 16 * MiB;

export interface KeyringVersion {
  number: number;
  body: Uint8Array;
}

export function keyringKey(number: number): string {
  return FOLDER + String(number).padStart(6, '0');
}

export async function hasKeyring(bucket: Bucket): Promise<boolean> {
  const listed = await bucket.list(FOLDER, 1);
  return listed ? listed.length > 0 : (await unlessAbsent(bucket.size(keyringKey(1)))) !== undefined;
}

export async function readVersion(bucket: Bucket, number: number): Promise<KeyringVersion | undefined> {
  const body = await unlessAbsent(bucket.get(keyringKey(number), MAX_BYTES));
  return body && { number, body };
}

/** Where the bucket may not be listed, it counts up from `known`. */
export async function readNewest(bucket: Bucket, known = 1): Promise<KeyringVersion | undefined> {
  const listed = await bucket.list(FOLDER);
  if (listed) {
    const numbers = listed.flatMap(({ key }) =>
      /^\d{6}$/.test(key.slice(FOLDER.length)) ? Number(key.slice(FOLDER.length)) : [],
    );
    const number = numbers.reduce((a, b) => Math.max(a, b), 0);
    return number > 0 ? { number, body: await bucket.get(keyringKey(number), MAX_BYTES) } : undefined;
  }
  let newest = (await readVersion(bucket, known)) ?? (await readVersion(bucket, 1));
  for (let next; newest && (next = await readVersion(bucket, newest.number + 1));) newest = next;
  return newest;
}

/** Gives whether the bucket then has this very version. */
export async function addVersion(bucket: Bucket, { number, body }: KeyringVersion): Promise<boolean> {
  // A store that ignores the condition would replace the other.
  if (!(await readVersion(bucket, number)))
    await bucket.putIfAbsent(keyringKey(number), body).catch((error: unknown) => {
      if (!hasCode(error, 'rejected')) throw error;
      return bucket.put(keyringKey(number), body);
    });
  return Buffer.compare(body, (await readVersion(bucket, number))?.body ?? Buffer.of()) === 0;
}

/** Gives `to` the versions that it lacks, unless it has any of its own. Gives whether it has them all now. */
export async function copyVersions(from: Bucket, to: Bucket): Promise<boolean> {
  const [theirs, own] = [await readNewest(from), await readNewest(to)];
  const common = Math.min(theirs?.number ?? 0, own?.number ?? 0);
  for (let number = Math.max(1, common); number <= (theirs?.number ?? 0); number++) {
    const version = await readVersion(from, number);
    if (version && !(await addVersion(to, version))) return false;
  }
  return true;
}
