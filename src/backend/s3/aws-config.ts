import { loadSharedConfigFiles } from '@smithy/core/config';
import { S3lfsError } from '../../support/errors.js';
import type { Credentials, S3Connection } from '../backend.js';
import type { S3Location } from '../location.js';

type Settled = Pick<
  S3Connection,
  'endpoint' | 'region' | 'profile' | 'accelerate' | 'pathStyle' | 'caBundle'
>;

/**
 * Fills in what s3lfs's own settings leave open from the environment and the AWS files, in the AWS CLI's order, which
 * is not the SDK's. `keys` are those of the environment, where they beat the profile's. `doubt` is the likely
 * reason if no credentials are found, which the SDK does not give.
 */
export async function readAwsConfig(
  location: S3Location,
): Promise<Settled & { keys?: Credentials; doubt?: string }> {
  const { env } = process;
  const { configFile, credentialsFile } = await loadSharedConfigFiles();
  const profile = location.profile ?? (env.AWS_PROFILE || env.AWS_DEFAULT_PROFILE || undefined);
  const sections = [configFile, credentialsFile].map((file) => file[profile ?? 'default']);
  const shared = { ...sections[0], ...sections[1] };

  function configuredEndpoint(): string | undefined {
    if (isTrue(env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS || shared.ignore_configured_endpoint_urls))
      return undefined;
    const given = env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL;
    if (given || shared.services === undefined) return given || shared.endpoint_url;
    const services = configFile[`services.${shared.services}`];
    if (services) return services['s3.endpoint_url'] ?? shared.endpoint_url;
    throw new S3lfsError('bad-config', `the AWS config has no section [services ${shared.services}]`, {
      hint: 'add it, or correct `services` in the profile',
    });
  }

  const endpoint = location.endpoint ?? configuredEndpoint();
  if (location.accelerate && endpoint !== undefined) {
    throw new S3lfsError('bad-config', 'transfer acceleration works only on AWS, not with an endpoint URL', {
      hint: 'drop --use-acceleration and use_acceleration, or the endpoint URL',
    });
  }
  const accelerate =
    location.accelerate || (endpoint === undefined && isTrue(shared['s3.use_accelerate_endpoint']));
  const style = shared['s3.addressing_style']?.toLowerCase();
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = env;
  // A profile that does not exist may have been meant to name another store.
  const yieldsToKeys = location.profile === undefined && sections.some(Boolean);
  return {
    endpoint,
    region: location.region ?? (env.AWS_REGION || env.AWS_DEFAULT_REGION || shared.region || 'us-east-1'),
    profile,
    accelerate,
    // Other stores rarely have a DNS name for each bucket.
    pathStyle: endpoint === undefined ? style === 'path' && !accelerate : style !== 'virtual',
    caBundle: env.AWS_CA_BUNDLE || shared.ca_bundle,
    doubt: shared.credential_process
      ? 'its credential_process failed; run that command to see why'
      : profile !== undefined && !sections.some(Boolean)
        ? 'the AWS config has no such profile'
        : undefined,
    keys:
      yieldsToKeys && accessKeyId && secretAccessKey
        ? { accessKeyId, secretAccessKey, sessionToken: env.AWS_SESSION_TOKEN || undefined }
        : undefined,
  };
}

function isTrue(value: string | undefined): boolean {
  return value?.toLowerCase() === 'true';
}
