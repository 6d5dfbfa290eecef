import type { RepositoryOptions } from '../../clone/session/context.js';
import { emitWarning } from '../../clone/session/events.js';
import { loadSettings } from '../../clone/settings/load-settings.js';
import { encryptionOf } from '../../clone/settings/locate-store.js';
import { Git } from '../../git/git.js';
import type { TransferManagerOptions } from '../../manager/options.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { ignoring } from '../../support/errors.js';

/** The settings that hold in `folder`, which need not be in a repository, for working on buckets directly. */
export async function transferOptions(
  folder: string,
  options: RepositoryOptions,
): Promise<TransferManagerOptions> {
  const git = await Git.open(folder).catch(ignoring('no-repository', 'git'));
  // These commands name their own bucket, so a former store's endpoint is meant as it is given.
  const header = { ...(git && (await findManifest(git, []))?.header), movedFrom: undefined };
  const settings = loadSettings(git, header, options.settings, (message) => emitWarning(options, message));
  const { endpointUrl, region, profile, noSignRequest, useAcceleration, maxBandwidth, timeout, retries } =
    settings;
  const encryption = encryptionOf(settings);
  return {
    ...{ endpointUrl, region, profile, noSignRequest, useAcceleration, maxBandwidth, timeout },
    concurrency: settings.workers,
    attempts: retries === undefined ? undefined : retries + 1,
    parameters: { ...(encryption === 'auto' ? {} : encryption), StorageClass: settings.storageClass },
  };
}
