import type { Bucket } from '../../bucket/bucket.js';
import type { DataKey } from '../../chunks/seal.js';
import { decryptWith, encryptTo } from '../../support/age.js';
import { isRecord, textIn } from '../../support/collections.js';
import { ifPossible, misuse, S3lfsError } from '../../support/errors.js';
import { readJson, writeAtomically } from '../../support/files.js';
import { dataKeysOf, fingerprintsOf, newSecret, parseRing, pinOf, type Member, type Ring } from './ring.js';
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
  async change(edit: (ring: Ring) => Ring | undefined): Promise<Ring> {
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const ring = await (this.opening = this.read());
      const edited = edit(ring);
      if (!edited) return ring;
      const changed = { ...edited, number: ring.number + 1 };
      const version = await toVersion(changed);
      if (await addVersion(this.bucket, version))
        return (this.opening = Promise.resolve(this.accept(changed, version)));
    }
    throw new S3lfsError('changed', 'the keyring keeps changing', { hint: 'run the command again' });
  }

  /**
   * Brings a copy of `source` up to date. If both have changed, it gets the data keys of both, and keeps only the members
   * that both have. Gives the members who are to be added again, in that case.
   */
  async follow(source: Keyring): Promise<Member[]> {
    const theirs = await source.open();
    if (await copyVersions(source.bucket, this.bucket)) return [];
    const isIn = ({ members }: Ring, { publicKey }: Member) =>
      members.some((each) => each.publicKey === publicKey);
    let lost: Member[] = [];
    await this.change((own) => {
      const lacking = theirs.dataKeys.filter((key) => !own.dataKeys.includes(key));
      const members = lacking.length > 0 ? own.members.filter((member) => isIn(theirs, member)) : own.members;
      lost = [...own.members, ...theirs.members].filter((member) => !isIn({ ...own, members }, member));
      return lacking.length > 0
        ? { ...own, members, dataKeys: [...own.dataKeys, ...lacking, newSecret()] }
        : undefined;
    });
    return lost;
  }

  private async read(): Promise<Ring> {
    const [seen, { pin, holder }] = [this.seen(), this.options];
    const [identities, version] = await Promise.all([
      holder.identities(),
      readNewest(this.bucket, seen?.number),
    ]);
    if (!version) throw this.refusal('the bucket shows no keyring under this prefix');
    const opened = await decryptWith(identities, version.body);
    if (opened === 'no key') throw await holder.noKey();
    const [ring, key] = [
      opened === 'damaged' ? undefined : parseRing(opened.text),
      keyringKey(version.number),
    ];
    if (!ring) throw this.refusal(`${key} is damaged`);
    if (pinOf(ring) !== pin) throw this.refusal(`${key} is not the keyring that the manifest names`);
    if (ring.number !== version.number)
      throw this.refusal(`${key} is a copy of another version of the keyring`);
    if (seen && !fingerprintsOf(ring).includes(seen.newestKey))
      throw this.refusal('the keyring has been rolled back, to before a removal that this clone has seen');
    return this.accept(ring, version);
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

  private seen(): { number: number; newestKey: string } | undefined {
    const { memory } = this.options;
    const saved = memory && ifPossible(() => readJson(`${memory}.json`));
    if (!isRecord(saved) || typeof saved.number !== 'number') return undefined;
    return { number: saved.number, newestKey: textIn(saved, 'newestKey') };
  }

  private refusal(problem: string): S3lfsError {
    const seen = this.seen();
    const mend = seen
      ? `put back ${keyringKey(seen.number)}, of which ${this.options.memory ?? ''}.age is a copy, and delete any false one after it`
      : 'check the bucket and prefix in the manifest, or restore the keyring from a backup or a clone that has used it';
    return new S3lfsError('bad-keyring', `${problem}, so nothing is read or stored`, {
      hint: `find out who changed it; ${mend}`,
    });
  }
}

async function toVersion(ring: Ring): Promise<KeyringVersion> {
  const body = await encryptTo(
    ring.members.map(({ publicKey }) => publicKey),
    JSON.stringify(ring),
  );
  if (!body) throw misuse("a member's public key is not one that this release can use", 'upgrade s3lfs');
  return { number: ring.number, body };
}
