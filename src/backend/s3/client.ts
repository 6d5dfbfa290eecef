import { S3Client } from '@aws-sdk/client-s3';
import type { OwnClient, S3Connection } from '../backend.js';
import { httpHandlerFor } from './http-handler.js';

const ignore = () => undefined;
export const silentLogger = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/** The bundled SDK supports Node 20, so its notice about later releases does not apply. */
export function silenceNodeWarning(): void {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
}

let latest: { key: string; client: S3Client } | undefined;

/** This thread's client for `connection`. Sockets are shared, so a new region or new credentials cost little. */
export function clientFor(connection: S3Connection): S3Client {
  if (connection.client) return adapt(connection.client);
  const key = JSON.stringify(connection);
  if (latest?.key !== key) latest = { key, client: createClient(connection) };
  return latest.client;
}

/** A view of the caller's client, with its middleware, that sends bodies and checksums as ours does. */
function adapt(client: OwnClient): S3Client {
  const whenRequired = () => Promise.resolve('WHEN_REQUIRED');
  const config = {
    ...client.config,
    requestChecksumCalculation: whenRequired,
    responseChecksumValidation: whenRequired,
  };
  return Object.create(client, { config: { value: config } }) as S3Client;
}

function createClient({
  endpoint,
  region,
  profile,
  accelerate,
  pathStyle,
  clockOffsetMs,
  credentials,
  caBundle,
}: S3Connection): S3Client {
  silenceNodeWarning();
  return new S3Client({
    endpoint,
    region,
    profile,
    useAccelerateEndpoint: accelerate,
    forcePathStyle: pathStyle,
    // `readAwsConfig` has settled the endpoint.
    ignoreConfiguredEndpointUrls: true,
    systemClockOffset: clockOffsetMs,
    // The SDK has no anonymous mode: it needs some credentials, and a signer that leaves them unused.
    credentials: { accessKeyId: '', secretAccessKey: '', ...credentials },
    ...(credentials ? {} : { signer: { sign: (request) => Promise.resolve(request) } }),
    // Many stores refuse the SDK's default CRC headers. Uploads carry Content-MD5 instead.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    expectContinueHeader: false,
    // The SDK cannot retry a body that breaks while it is read, so all retries happen above it.
    maxAttempts: 1,
    logger: silentLogger,
    requestHandler: httpHandlerFor(caBundle),
  });
}
