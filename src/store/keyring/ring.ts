import { createHmac, randomBytes } from 'node:crypto';
import type { DataKey } from '../../chunks/seal.js';
import { isList, isRecord, textIn, zip } from '../../support/collections.js';
import { isSha256, sha256Of } from '../../support/hash.js';
import { parseJson } from '../../support/text.js';

export interface Member {
  name: string;
  /** In age's form, `age1…`. */
  publicKey: string;
}

/** What one version of a keyring holds. Secrets are 64 hexadecimal digits. */
export interface Ring {
  /** Counts the versions, from 1. */
  number: number;
  /** It never changes. The pin and the keys of objects come from it. */
  root: string;
  /** Oldest first. Each removal adds one. */
  dataKeys: string[];
  members: Member[];
}

export function newSecret(): string {
  return randomBytes(32).toString('hex');
}

/** A value that only the holders of `secret` can work out, and that says nothing of it. */
export function derive(secret: string, ...words: string[]): string {
  return createHmac('sha256', Buffer.from(secret, 'hex'))
    .update(['s3lfs', ...words].join('\0'))
    .digest('hex');
}

/** What a manifest knows the keyring by. Anyone can encrypt to a public key, but only a member knows what gives this. */
export function pinOf({ root }: Pick<Ring, 'root'>): string {
  return derive(root, 'pin');
}

/** So the first recovery key alone tells its keyring from a false one, where no manifest has the pin. */
export function rootFor(recoveryKey: string): string {
  return derive(sha256Of(recoveryKey), 'root');
}

export function fingerprintsOf({ dataKeys }: Ring): string[] {
  return dataKeys.map((secret) => derive(secret, 'fingerprint'));
}

/** Newest first. */
export function dataKeysOf(ring: Ring): DataKey[] {
  return zip(ring.dataKeys, fingerprintsOf(ring))
    .map(([secret, fingerprint]) => ({
      id: parseInt(fingerprint.slice(0, 8), 16),
      secret: Uint8Array.from(Buffer.from(secret, 'hex')),
    }))
    .reverse();
}

export function hasMember({ members }: Ring, { publicKey }: Member): boolean {
  return members.some((each) => each.publicKey === publicKey);
}

/**
 * `own` with the data keys and the removals of `theirs`, unless it has them already. If each has a removal that the other
 * lacks, only the members of both stay, under a key that neither side's leavers have.
 */
export function mergeRings(own: Ring, theirs: Ring): Ring | undefined {
  const lacking = theirs.dataKeys.filter((key) => !own.dataKeys.includes(key));
  if (lacking.length === 0) return undefined;
  if (own.dataKeys.every((key) => theirs.dataKeys.includes(key))) return theirs;
  const members = own.members.filter((member) => hasMember(theirs, member));
  return { ...own, members, dataKeys: [...own.dataKeys, ...lacking, newSecret()] };
}

export function parseRing(text: string): Ring | undefined {
  const fields = parseJson(text);
  const { number, root, dataKeys, members } = isRecord(fields) ? fields : {};
  if (typeof number !== 'number' || !isSha256(root) || !isList(members)) return undefined;
  if (!isList(dataKeys) || dataKeys.length === 0 || !dataKeys.every(isSha256)) return undefined;
  return {
    number,
    root,
    dataKeys,
    members: members.map((each) => ({ name: textIn(each, 'name'), publicKey: textIn(each, 'publicKey') })),
  };
}
