import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Connector } from '../../backend/connector.js';
import { describeLocation, type Location } from '../../backend/location.js';
import { Bucket, PROBE } from '../../bucket/bucket.js';
import { checksumChooser } from '../../bucket/checksum-choice.js';
import { chooseEncryption, type Encryption } from '../../bucket/encryption.js';
import { Requester } from '../../bucket/requester.js';
import { isVersioned, VERSIONED } from '../../bucket/versioning.js';
import type { Scheduler } from '../../engine/scheduler.js';
import { quoteIfNeeded } from '../../git/shell.js';
import { ChunkCache } from '../../local/chunk-cache.js';
import { cloneFile, STORE_FILES, storeFile } from '../../local/files.js';
import type { Header } from '../../manifest/header.js';
import { hasKeyring, holdsContent, Keyring, Store, suitsEncrypted } from '../../store/index.js';
import { isRecord } from '../../support/collections.js';
import { ifPossible, S3lfsError, toError } from '../../support/errors.js';
import { isYounger, readJson, writeAtomically } from '../../support/files.js';
import { sha256Of } from '../../support/hash.js';
import { MiB } from '../../support/units.js';
import { encryptionOf, keyPrefixOf, locationOf } from '../settings/locate-store.js';
import type { Settings } from '../settings/settings.js';
import { emitNote, emitWarning } from './events.js';
import { keyHolder } from './key-holder.js';
import { WorkTree } from './work-tree.js';

const MIN_WARM_UP_BYTES = 16 * MiB;
const SHARED_PROBE_MS = 60_000;
const IMPATIENT_SECONDS = 3;

/** One bucket and prefix, as a work tree reaches it. It makes no request until it is used. */
export class RemoteStore {
  readonly location: Location;
  /** For trying the bucket out. Content and records go through `store`. */
  readonly bucket: Bucket;
  /** Tells this bucket and prefix from any other. */
  readonly id: string;
  readonly scheduler: Scheduler;
  private readonly settings: Settings;

  /** That of an encrypted store. */
  readonly keyring?: Keyring;
  private encryption?: Promise<Encryption>;
  private isEncrypted?: Promise<boolean>;

  /** The last argument is for a store that has settings of its own, or that may fail without stopping the operation. */
  constructor(
    readonly workTree: WorkTree,
    readonly header: Header,
    { settings = workTree.settings, scheduler = workTree.scheduler, onlyReads = false } = {},
  ) {
    const [location, prefix] = [locationOf(header, settings), keyPrefixOf(header)];
    [this.location, this.settings, this.scheduler] = [location, settings, scheduler];
    this.id = sha256Of(describeLocation(location) + prefix).slice(0, 16);
    const requester = new Requester(scheduler, {
      connector: new Connector(location),
      retries: settings.retries,
      onThrottled: (message) => emitWarning(workTree, message),
      onRetry: ({ message }) => workTree.onEvent?.({ type: 'retry', message }),
    });
    const probe = { key: prefix + PROBE, parameters: () => this.findEncryption() };
    const checksumFor = location.kind === 'folder' ? undefined : checksumChooser(requester, probe);
    this.bucket = new Bucket(requester, {
      prefix,
      writing: (key) => this.parametersToWrite(key),
      checksumFor,
    });
    const { keyring: pin } = header;
    // A former store's keyring stays behind, which does no harm to a reader.
    const memory = onlyReads ? undefined : join(cloneFile(workTree.git, 'keyrings'), pin ?? '');
    if (pin !== undefined)
      this.keyring = new Keyring(this.bucket, { pin, holder: keyHolder(workTree.git), memory });
  }

  /** The same place, as a manifest with this header has it. */
  with(header: Header): RemoteStore {
    return new RemoteStore(this.workTree, header, { settings: this.settings, scheduler: this.scheduler });
  }

  /** A store that remembers no earlier answer, and counts its progress towards `direction`. */
  store(direction: 'upload' | 'download' = 'download', chunks?: ChunkCache): Store {
    const { bucket, scheduler, header } = this;
    const { compression = 'auto', allowPurged: allowsPurged } = this.settings;
    const copy = `s3lfs copy ${[header.bucket, header.prefix].map(quoteIfNeeded).join(' ')}`;
    return new Store({
      scheduler,
      bucket,
      progress: this.workTree.progress[direction],
      compression,
      chunks,
      format: header.format,
      keyring: this.keyring,
      allowsPurged,
      missingHint:
        header.movedFrom && `if it went to a store that this one was copied from, \`${copy}\` brings it over`,
      local: { bundles: this.file('bundles'), samples: this.file('samples'), journal: this.file('journal') },
    });
  }

  /** The same store, for a question that is not worth a wait or a second try. */
  impatient(): RemoteStore {
    const settings = { ...this.settings, retries: 0, timeout: IMPATIENT_SECONDS };
    return new RemoteStore(this.workTree, this.header, { settings });
  }

  /** Where this clone keeps what it has learnt of the bucket. */
  file(name?: keyof typeof STORE_FILES): string {
    return storeFile(this.workTree.git, this.id, name);
  }

  /** A storage folder is always made, and a bucket only if the user has asked for that. */
  async create(isAsked = false): Promise<void> {
    if (isAsked || this.location.kind === 'folder') await this.bucket.create();
  }

  /** Whether the bucket still has what was just deleted from it, which the user then hears. */
  async warnIfVersioned(): Promise<boolean> {
    const versioned = await isVersioned(this.bucket);
    if (versioned) emitWarning(this.workTree, VERSIONED.message, VERSIONED.hint);
    return versioned;
  }

  /** Gets ready, in the background, for moving about that many bytes. */
  warmUp(direction: 'upload' | 'download', bytes: number): void {
    if (bytes < MIN_WARM_UP_BYTES) return;
    this.bucket.requester.warmUp();
    if (direction === 'upload') this.findEncryption().catch(() => undefined);
  }

  /** Settles the encryption header, or takes what another process of this clone has just found of that and of a keyring. */
  async shareProbe(): Promise<void> {
    if (isYounger(this.file('no-keyring'), SHARED_PROBE_MS)) this.isEncrypted ??= Promise.resolve(false);
    const probed = this.file('probed.json');
    const saved = isYounger(probed, SHARED_PROBE_MS) ? readJson(probed) : undefined;
    if (isRecord(saved)) this.encryption ??= Promise.resolve(saved);
    else await this.findEncryption();
  }

  private findEncryption(): Promise<Encryption> {
    const { location, settings, bucket } = this;
    const onRefused = () => {
      const marker = this.file('unencrypted');
      if (existsSync(marker)) return;
      const message = 'the store refuses server-side encryption (AES256), so uploads do not ask for it';
      emitNote(this.workTree, message, 'to insist on it, set `encryption: true` in .s3lfsconfig');
      ifPossible(() => writeAtomically(marker, ''));
    };
    const probe = { requester: bucket.requester, key: bucket.prefix + PROBE, onRefused };
    const setting = location.kind === 'folder' ? {} : encryptionOf(settings);
    return (this.encryption ??= chooseEncryption(setting, probe).then((found) => {
      ifPossible(() => writeAtomically(this.file('probed.json'), JSON.stringify(found)));
      return found;
    }));
  }

  /** Fails for an encrypted store whose keyring the header does not name. */
  async requireKnownKeyring(): Promise<void> {
    if (this.keyring) return;
    this.isEncrypted ??= hasKeyring(this.bucket).then((has) => {
      if (!has) ifPossible(() => writeAtomically(this.file('no-keyring'), ''));
      return has;
    });
    if (await this.isEncrypted) throw unnamedKeyring();
  }

  private async parametersToWrite(key: string) {
    try {
      const [encryption] = await Promise.all([this.findEncryption(), this.requireAllowed(key)]);
      return holdsContent(key) ? { ...encryption, StorageClass: this.settings.storageClass } : encryption;
    } catch (error) {
      // No other file could be stored either.
      if (holdsContent(key)) this.scheduler.stop(toError(error));
      throw error;
    }
  }

  /** Every write passes here, so nothing goes into an encrypted store in the open, whatever a manifest says. */
  private async requireAllowed(key: string): Promise<void> {
    if (suitsEncrypted(key)) return;
    if (this.keyring) throw new Error(`${key} would lie in the open`);
    await this.requireKnownKeyring();
  }
}

function unnamedKeyring(): S3lfsError {
  const message = 'the store is encrypted, and this manifest does not name its keyring, so nothing is stored';
  return new S3lfsError('bad-keyring', message, {
    hint: "if it is this repository's, get the manifest's `keyring` line from the default branch; for a copy, add --encrypt; or choose another prefix",
  });
}
