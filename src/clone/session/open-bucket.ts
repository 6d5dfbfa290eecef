import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Connector } from '../../backend/connector.js';
import { describeLocation } from '../../backend/location.js';
import { Bucket, PROBE } from '../../bucket/bucket.js';
import { checksumChooser } from '../../bucket/checksum-choice.js';
import { chooseEncryption, type Encryption } from '../../bucket/encryption.js';
import { Requester } from '../../bucket/requester.js';
import type { Scheduler } from '../../engine/scheduler.js';
import type { Header } from '../../manifest/header.js';
import { holdsContent } from '../../store/format/format-2.js';
import { isRecord } from '../../support/collections.js';
import { ifPossible, toError } from '../../support/errors.js';
import { isYounger, readJson, writeAtomically } from '../../support/files.js';
import { sha256Of } from '../../support/hash.js';
import { MiB } from '../../support/units.js';
import { encryptionOf, keyPrefixOf, locationOf } from '../settings/locate-store.js';
import type { Settings } from '../settings/settings.js';
import type { Emit } from './events.js';

export interface OpenBucket {
  bucket: Bucket;
  /** Where this clone keeps what it has learnt of it. */
  folder: string;
  /** Gets ready, in the background, for moving about that many bytes. */
  warmUp(direction: 'upload' | 'download', bytes: number): void;
  /** Settles the encryption header, or takes what another process of this clone has just found. */
  shareProbe(): Promise<void>;
}

const MIN_WARM_UP_BYTES = 16 * MiB;
const SHARED_PROBE_MS = 60_000;

export function openBucket(
  {
    settings,
    scheduler,
    emit,
    folders,
  }: { settings: Settings; scheduler: Scheduler; emit: Emit; folders: { shared: string } },
  header: Header,
): OpenBucket {
  const location = locationOf(header, settings);
  const prefix = keyPrefixOf(header);
  const folder = join(folders.shared, 'stores', sha256Of(describeLocation(location) + prefix).slice(0, 16));
  const requester = new Requester(scheduler, {
    connector: new Connector(location),
    retries: settings.retries,
    onThrottled: (message) => emit({ type: 'warning', message }),
    onRetry: ({ message }) => emit({ type: 'retry', message }),
  });

  const onRefused = () => {
    const marker = join(folder, 'unencrypted');
    if (existsSync(marker)) return;
    const message = 'the store refuses server-side encryption (AES256), so uploads do not ask for it';
    emit({ type: 'note', message, hint: 'to insist on it, set `encryption: true` in .s3lfsconfig' });
    ifPossible(() => writeAtomically(marker, ''));
  };
  const probe = () =>
    chooseEncryption(location.kind === 'folder' ? {} : encryptionOf(settings), {
      requester,
      key: prefix + PROBE,
      onRefused,
    });
  const probed = join(folder, 'probed.json');
  let chosen: Promise<Encryption> | undefined;
  const encryption = () =>
    (chosen ??= probe().then((found) => {
      ifPossible(() => writeAtomically(probed, JSON.stringify(found)));
      return found;
    }));
  const shareProbe = async () => {
    const saved = isYounger(probed, SHARED_PROBE_MS) ? readJson(probed) : undefined;
    if (isRecord(saved)) chosen ??= Promise.resolve(saved);
    else await encryption();
  };
  async function writing(key: string) {
    if (!holdsContent(key)) return encryption();
    try {
      return { ...(await encryption()), StorageClass: settings.storageClass };
    } catch (error) {
      // No other file could be stored either.
      scheduler.stop(toError(error));
      throw error;
    }
  }
  const warmUp = (direction: 'upload' | 'download', bytes: number) => {
    if (bytes < MIN_WARM_UP_BYTES) return;
    requester.warmUp();
    if (direction === 'upload') encryption().catch(() => undefined);
  };
  const checksumFor =
    location.kind === 'folder'
      ? undefined
      : checksumChooser(requester, { key: prefix + PROBE, parameters: encryption });
  return { bucket: new Bucket(requester, { prefix, writing, checksumFor }), folder, warmUp, shareProbe };
}
