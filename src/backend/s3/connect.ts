import { defaultProvider } from '@aws-sdk/credential-provider-node';
import { awaitedLater } from '../../support/async.js';
import { S3lfsError } from '../../support/errors.js';
import type { Credentials, S3Connection } from '../backend.js';
import type { S3Location } from '../location.js';
import { readAwsConfig } from './aws-config.js';
import { silenceNodeWarning, silentLogger } from './client.js';
import { CREDENTIALS_HINT } from './errors.js';
import { httpHandlerFor } from './http-handler.js';

const RENEW_BEFORE_MS = 5 * 60_000;

/**
 * Settles region and endpoint once. The function it gives adds current credentials, which are looked up on
 * this thread alone, so a sign-in or a credential process runs once and not once a worker.
 */
export async function connectToS3(location: S3Location): Promise<() => Promise<S3Connection>> {
  silenceNodeWarning();
  const { bucket, timeoutMs, client } = location;
  if (client) {
    const { accelerate } = location;
    return () => Promise.resolve({ kind: 's3', bucket, region: '', accelerate, timeoutMs, client });
  }
  const { keys, doubt, ...settled } = await readAwsConfig(location);
  const { region, profile, caBundle } = settled;
  const requestHandler = httpHandlerFor(caBundle);
  const connection: S3Connection = { kind: 's3', bucket, timeoutMs, ...settled };
  if (location.anonymous) return () => Promise.resolve(connection);

  const own = location.credentials ?? keys;
  const clientConfig = { region, requestHandler };
  const provider = own
    ? renewing(() => Promise.resolve(typeof own === 'function' ? own() : own))
    : defaultProvider({ profile, logger: silentLogger, clientConfig, ignoreCache: true });
  return async () => {
    try {
      const { accessKeyId, secretAccessKey, sessionToken } = await provider();
      return { ...connection, credentials: { accessKeyId, secretAccessKey, sessionToken } };
    } catch (cause) {
      const said = cause instanceof Error && !cause.message.includes('any providers') ? cause.message : doubt;
      const reason = said === undefined ? '' : `: ${said}`;
      const whose = profile === undefined ? '' : ` for the profile ${profile}`;
      throw new S3lfsError('credentials', `found no credentials${whose}${reason}`, {
        hint: CREDENTIALS_HINT,
        cause,
      });
    }
  };
}

/** Calls `provide` again only when it has failed, or its credentials are about to expire. */
function renewing(provide: () => Promise<Credentials>): () => Promise<Credentials> {
  let latest: Promise<Credentials> | undefined;
  return async () => {
    const earlier = (latest ??= provide());
    const credentials = await earlier.catch(() => undefined);
    const left = (credentials?.expiration?.getTime() ?? Infinity) - Date.now();
    if (credentials && left > RENEW_BEFORE_MS) return credentials;
    if (latest === earlier) latest = awaitedLater(provide());
    return latest;
  };
}
