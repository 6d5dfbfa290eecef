import { readFileSync } from 'node:fs';
import type { Bucket } from '../../bucket/bucket.js';
import type { DataKey } from '../../chunks/seal.js';
import { decryptWith, encryptTo } from '../../support/age.js';
import { isRecord, textIn } from '../../support/collections.js';
import { ifPossible, misuse, S3lfsError } from '../../support/errors.js';
import { readJson, writeAtomically } from '../../support/files.js';
import {
  dataKeysOf,
  fingerprintsOf,
  hasMember,
  mergeRings,
  newSecret,
  parseRing,
  pinOf,
  type Member,
  type Ring,
} from './ring.js';
import { addVersion, copyVersions, keyringKey, readNewest, type KeyringVersion } from './versions.js';

/** Whoever opens a keyring. */
export interface KeyHolder {
  identities(): Promise<string[]>;
  /** For when none of them opens it. */
  noKey(): Promise<S3lfsError>;
}

export interface KeyringOptions {
  pin: string;
  holder: KeyHolder;
  /** Where a clone notes the newest version that it has seen, in any store. Without it, any version is taken. */
  memory?: string;
}

/** The newest version that a clone has seen, and the fingerprint of its newest data key. */
interface Seen {
  number: number;
  newestKey: string;
}

const MAX_ROUNDS = 20;

/** The keyring of one store. Nothing is read until it is opened. */
export class Keyring {
  private opening?: Promise<Ring>;
  private opened?: { ring: Ring; keys: DataKey[] };
  private readonly soughtIds = new Set<number>();

  constructor(
    readonly bucket: Bucket,
    private readonly options: KeyringOptions,
  ) {}

  /** Stores the first version of a new one. */
  static async create(bucket: Bucket, root: string, members: Member[]): Promise<void> {
    if (await addVersion(bucket, await toVersion({ number: 1, root, dataKeys: [newSecret()], members })))
      return;
    throw misuse('someone else has just made a keyring under this prefix', 'choose another prefix');
  }

  /** As of the last `open`. */
  get current(): { ring: Ring; keys: DataKey[] } {
    if (!this.opened) throw new Error('the keyring has not been opened');
    return this.opened;
  }

  /** Reads it once, and again for a `keyId` that it lacks, since a removal may have added that meanwhile. */
  async open(keyId?: number): Promise<Ring> {
    await (this.opening ??= this.read());
    if (
      keyId !== undefined &&
      !this.soughtIds.has(keyId) &&
      !this.current.keys.some(({ id }) => id === keyId)
    ) {
      this.soughtIds.add(keyId);
      this.opening = this.read();
    }
    return this.opening;
  }

  /** Stores what `edit` makes of the newest version, unless that is nothing. If another comes first, it starts again. */
  change(edit: (ring: Ring) => Ring | undefined): Promise<Ring> {
    return (this.opening = this.write(edit));
  }

  /** Brings a copy of `source` up to date. Gives the members whom only one of them had, and who are left out. */
  async follow(source: Keyring): Promise<Member[]> {
    const theirs = await source.open();
    return (await copyVersions(source.bucket, this.bucket)) ? [] : this.merge(theirs);
  }

  /** If the store lacks a removal that this clone has seen, adds a version that has it, and gives who is left out. */
  async repair(): Promise<Member[] | undefined> {
    const { ring } = await this.fetch();
    const spare = hasNewestKey(ring, this.seen()) ? undefined : await this.readSpare();
    return spare && this.merge(spare);
  }

  private async merge(theirs: Ring): Promise<Member[]> {
    let candidates: Member[] = [];
    const merged = await (this.opening = this.write((own) => {
      candidates = [...own.members, ...theirs.members.filter((member) => !hasMember(own, member))];
      return mergeRings(own, theirs);
    }, theirs));
    return candidates.filter((member) => !hasMember(merged, member));
  }

  /** `incoming` has keys that the edit will add. */
  private async write(edit: (ring: Ring) => Ring | undefined, incoming?: Ring): Promise<Ring> {
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const ring = await this.read(incoming);
      const edited = edit(ring);
      if (!edited) return ring;
      const changed = { ...edited, number: ring.number + 1 };
      const version = await toVersion(changed);
      if (await addVersion(this.bucket, version)) return this.accept(changed, version);
    }
    throw new S3lfsError('changed', 'the keyring keeps changing', { hint: 'run the command again' });
  }

  private async read(incoming?: Ring): Promise<Ring> {
    // Another command of this clone may see a later version while this one is fetched.
    const seen = this.seen();
    const { ring, version } = await this.fetch();
    if (hasNewestKey(ring, seen) || (incoming && hasNewestKey(incoming, seen)))
      return this.accept(ring, version);
    throw this.refusal(
      'the keyring lacks a removal that this clone has seen',
      'it has been rolled back, or the removal went to another copy of the store; `s3lfs verify --repair` makes that removal here too',
    );
  }

  private async fetch(): Promise<{ ring: Ring; version: KeyringVersion }> {
    const [seen, { pin, holder }] = [this.seen(), this.options];
    const [identities, version] = await Promise.all([
      holder.identities(),
      readNewest(this.bucket, seen?.number),
    ]);
    if (!version) throw this.refusal('the bucket shows no keyring under this prefix');
    const opened = await decryptWith(identities, version.body);
    if (opened === 'no key') throw await this.noKey();
    const [ring, key] = [
      opened === 'damaged' ? undefined : parseRing(opened.text),
      keyringKey(version.number),
    ];
    if (!ring) throw this.refusal(`${key} is damaged`);
    if (pinOf(ring) !== pin) throw this.refusal(`${key} is not the keyring that the manifest names`);
    if (ring.number !== version.number)
      throw this.refusal(`${key} is a copy of another version of the keyring`);
    return { ring, version };
  }

  /** The newest version that this clone has seen, if the user can open it. */
  private async readSpare(): Promise<Ring | undefined> {
    const { memory, holder } = this.options;
    const body = memory === undefined ? undefined : ifPossible(() => readFileSync(`${memory}.age`));
    const opened = body && (await decryptWith(await holder.identities(), body));
    return typeof opened === 'object' ? parseRing(opened.text) : undefined;
  }

  /** To someone who was a member, a damaged or foreign keyring looks like a removal. */
  private async noKey(): Promise<S3lfsError> {
    const error = await this.options.holder.noKey();
    if (!(await this.readSpare())) return error;
    const hint = `${error.hint ?? ''}; if nobody has removed you, the keyring has been changed: ${this.howToPutBack()}`;
    return new S3lfsError(error.code, error.message, { hint });
  }

  private accept(ring: Ring, { number, body }: KeyringVersion): Ring {
    const [seen, fingerprints, { memory }] = [this.seen(), fingerprintsOf(ring), this.options];
    const newestKey = fingerprints.at(-1);
    // Another command of this clone may have seen a later one since.
    const isLater =
      !seen ||
      (fingerprints.includes(seen.newestKey) && (seen.newestKey !== newestKey || seen.number < number));
    if (memory !== undefined && isLater)
      ifPossible(() => {
        writeAtomically(`${memory}.age`, body);
        writeAtomically(`${memory}.json`, JSON.stringify({ number, newestKey }));
      });
    this.opened = { ring, keys: dataKeysOf(ring) };
    return ring;
  }

  private seen(): Seen | undefined {
    const { memory } = this.options;
    const saved = memory && ifPossible(() => readJson(`${memory}.json`));
    if (!isRecord(saved) || typeof saved.number !== 'number') return undefined;
    return { number: saved.number, newestKey: textIn(saved, 'newestKey') };
  }

  private refusal(problem: string, hint = `find out who changed it; ${this.howToPutBack()}`): S3lfsError {
    return new S3lfsError('bad-keyring', `${problem}, so nothing is read or stored`, { hint });
  }

  /** A version that is overwritten may have been the only one with a data key. */
  private howToPutBack(): string {
    const seen = this.seen();
    return seen
      ? `keep a copy of the keyring's objects, put back ${keyringKey(seen.number)}, of which ${this.options.memory ?? ''}.age is a copy, and delete any false one after it`
      : 'check the bucket and prefix in the manifest, or restore the keyring from a backup or a clone that has used it';
  }
}

function hasNewestKey(ring: Ring, seen: Seen | undefined): boolean {
  return !seen || fingerprintsOf(ring).includes(seen.newestKey);
}

async function toVersion(ring: Ring): Promise<KeyringVersion> {
  const body = await encryptTo(
    ring.members.map(({ publicKey }) => publicKey),
    JSON.stringify(ring),
  );
  if (!body) throw misuse("a member's public key is not one that this release can use", 'upgrade s3lfs');
  return { number: ring.number, body };
}
