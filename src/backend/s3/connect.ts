import { defaultProvider } from '@aws-sdk/credential-provider-node';
import { loadSharedConfigFiles } from '@smithy/core/config';
import { awaitedLater } from '../../support/async.js';
import { S3lfsError } from '../../support/errors.js';
import type { Credentials, S3Connection } from '../backend.js';
import { httpHandlerFor } from './http-handler.js';
import type { S3Location } from '../location.js';
import { silenceNodeWarning, silentLogger } from './client.js';
import { CREDENTIALS_HINT } from './errors.js';

const RENEW_BEFORE_MS = 5 * 60_000;

/**
 * Settles region and endpoint once. The function it gives adds current credentials, which are looked up on
 * this thread alone, so a sign-in or a credential process runs once and not once a worker.
 */
export async function connectToS3(location: S3Location): Promise<() => Promise<S3Connection>> {
  silenceNodeWarning();
  const { env } = process;
  const { bucket, profile, accelerate, timeoutMs, client } = location;
  if (client) return () => Promise.resolve({ kind: 's3', bucket, region: '', accelerate, timeoutMs, client });
  const { configFile, credentialsFile } = await loadSharedConfigFiles();
  const name = profile ?? (env.AWS_PROFILE || 'default');
  const shared = { ...configFile[name], ...credentialsFile[name] };
  const region =
    location.region ?? (env.AWS_REGION || env.AWS_DEFAULT_REGION || shared.region || 'us-east-1');
  const endpoint =
    location.endpoint ?? (env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || shared.endpoint_url);
  if (accelerate && endpoint !== undefined) {
    throw new S3lfsError('bad-config', 'transfer acceleration works only on AWS, not with an endpoint URL', {
      hint: 'drop --use-acceleration and use_acceleration, or the endpoint URL',
    });
  }
  const caBundle = env.AWS_CA_BUNDLE || shared.ca_bundle;
  const requestHandler = httpHandlerFor(caBundle);
  const connection: S3Connection = {
    kind: 's3',
    bucket,
    endpoint,
    region,
    profile,
    accelerate,
    timeoutMs,
    caBundle,
  };
  if (location.anonymous) return () => Promise.resolve(connection);

  const own = location.credentials;
  const clientConfig = { region, requestHandler };
  const provider = own
    ? renewing(() => Promise.resolve(typeof own === 'function' ? own() : own))
    : defaultProvider({ profile, logger: silentLogger, clientConfig, ignoreCache: true });
  return async () => {
    try {
      const { accessKeyId, secretAccessKey, sessionToken } = await provider();
      return { ...connection, credentials: { accessKeyId, secretAccessKey, sessionToken } };
    } catch (cause) {
      const reason =
        cause instanceof Error && !cause.message.includes('any providers') ? `: ${cause.message}` : '';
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
