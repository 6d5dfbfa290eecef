import { existsSync } from 'node:fs';
import { Connector } from '../../backend/connector.js';
import { describeLocation, type Location } from '../../backend/location.js';
import { Bucket, PROBE } from '../../bucket/bucket.js';
import { checksumChooser } from '../../bucket/checksum-choice.js';
import { chooseEncryption, type Encryption } from '../../bucket/encryption.js';
import { Requester } from '../../bucket/requester.js';
import { isVersioned, VERSIONED } from '../../bucket/versioning.js';
import type { Scheduler } from '../../engine/scheduler.js';
import { quoteIfNeeded } from '../../git/shell.js';
import { STORE_FILES, storeFile } from '../../local/files.js';
import type { Header } from '../../manifest/header.js';
import { holdsContent, Store } from '../../store/index.js';
import { isRecord } from '../../support/collections.js';
import { ifPossible, toError } from '../../support/errors.js';
import { isYounger, readJson, writeAtomically } from '../../support/files.js';
import { sha256Of } from '../../support/hash.js';
import { MiB } from '../../support/units.js';
import { encryptionOf, keyPrefixOf, locationOf } from '../settings/locate-store.js';
import type { Settings } from '../settings/settings.js';
import { emitNote, emitWarning } from './events.js';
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
  private encryption?: Promise<Encryption>;

  /** The last argument is for a store that has settings of its own, or that may fail without stopping the operation. */
  constructor(
    readonly workTree: WorkTree,
    readonly header: Header,
    { settings = workTree.settings, scheduler = workTree.scheduler } = {},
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
  }

  /** A store that remembers no earlier answer, and counts its progress towards `direction`. */
  store(direction: 'upload' | 'download' = 'download'): Store {
    const { bucket, scheduler, header } = this;
    const { compression = 'auto', allowPurged: allowsPurged } = this.settings;
    const copy = `s3lfs copy ${[header.bucket, header.prefix].map(quoteIfNeeded).join(' ')}`;
    return new Store({
      scheduler,
      bucket,
      progress: this.workTree.progress[direction],
      compression,
      format: header.format,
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

  /** Settles the encryption header, or takes what another process of this clone has just found. */
  async shareProbe(): Promise<void> {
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

  private async parametersToWrite(key: string) {
    if (!holdsContent(key)) return this.findEncryption();
    try {
      return { ...(await this.findEncryption()), StorageClass: this.settings.storageClass };
    } catch (error) {
      // No other file could be stored either.
      this.scheduler.stop(toError(error));
      throw error;
    }
  }
}
