import { HeadBucketCommand } from '@aws-sdk/client-s3';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { Connector } from '../../src/backend/connector.ts';
import { clientFor } from '../../src/backend/s3/client.ts';
import { createRepository, temporaryFolder } from '../support/world.js';

afterEach(() => vi.unstubAllEnvs());

/** Where a request would go, and with which key. Nothing is sent. */
async function resolve(config, env = {}, location = {}) {
  const file = join(temporaryFolder(), 'config');
  writeFileSync(file, config);
  const all = {
    AWS_CONFIG_FILE: file,
    AWS_SHARED_CREDENTIALS_FILE: `${file}-none`,
    AWS_REGION: undefined,
    ...env,
  };
  for (const [name, value] of Object.entries(all)) vi.stubEnv(name, value);
  const connection = await new Connector({
    kind: 's3',
    bucket: 'assets',
    accelerate: false,
    ...location,
  }).use((each) => each);
  const command = new HeadBucketCommand({ Bucket: 'assets' });
  command.middlewareStack.add(
    () =>
      ({ request }) =>
        Promise.reject(new Error(request.hostname + request.path)),
    { step: 'build' },
  );
  const url = await clientFor(connection)
    .send(command)
    .catch(({ message }) => message);
  return { url, key: connection.credentials.accessKeyId };
}

const AWS = 'assets.s3.us-east-1.amazonaws.com/';
const SERVICES = `[default]
endpoint_url = http://all.invalid
services = mine
[services mine]
sts =
  endpoint_url = http://sts.invalid
s3 =
  endpoint_url = http://s3.invalid
`;

test.each([
  ['a services section', SERVICES, {}, 's3.invalid/assets/'],
  ['a file with a BOM and CRLF', `\ufeff${SERVICES.replaceAll('\n', '\r\n')}`, {}, 's3.invalid/assets/'],
  ['a services section without S3', SERVICES.replace('s3 =', 'sqs ='), {}, 'all.invalid/assets/'],
  ['the environment', SERVICES, { AWS_ENDPOINT_URL: 'http://env.invalid' }, 'env.invalid/assets/'],
  [
    'endpoints that are ignored',
    SERVICES,
    { AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: 'True', AWS_ENDPOINT_URL: 'http://env.invalid' },
    AWS,
  ],
  [
    'a profile that ignores them',
    '[default]\nendpoint_url = http://a.invalid\nignore_configured_endpoint_urls = true',
    {},
    AWS,
  ],
  [
    'AWS_DEFAULT_PROFILE',
    '[profile b]\nregion = eu-west-1',
    { AWS_DEFAULT_PROFILE: 'b' },
    'assets.s3.eu-west-1.amazonaws.com/',
  ],
  [
    'virtual hosts',
    '[default]\nendpoint_url = http://a.invalid\ns3 =\n  addressing_style = virtual',
    {},
    'assets.a.invalid/',
  ],
  ['paths on AWS', '[default]\ns3 =\n  addressing_style = path', {}, 's3.us-east-1.amazonaws.com/assets/'],
  [
    'acceleration',
    '[default]\ns3 =\n  use_accelerate_endpoint = true',
    {},
    'assets.s3-accelerate.amazonaws.com/',
  ],
])('the AWS config is read as the AWS CLI does: %s', async (_, config, env, url) => {
  expect((await resolve(config, env)).url).toBe(url);
});

test("s3lfs's own endpoint is never ignored", async () => {
  const env = { AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: 'true' };
  expect((await resolve(SERVICES, env, { endpoint: 'http://own.invalid' })).url).toBe('own.invalid/assets/');
});

test('keys in the environment beat AWS_PROFILE, and --profile beats them', async () => {
  const config = '[profile b]\naws_access_key_id = of-b\naws_secret_access_key = s';
  expect((await resolve(config, { AWS_PROFILE: 'b' })).key).toBe('s3lfs-test');
  expect((await resolve(config, {}, { profile: 'b' })).key).toBe('of-b');
  expect(
    (await resolve(config, { AWS_PROFILE: undefined, AWS_DEFAULT_PROFILE: 'b', AWS_ACCESS_KEY_ID: '' })).key,
  ).toBe('of-b');
});

test.each([
  ['[default]\nservices = gone', {}, 'services gone'],
  ['[default]\nendpoint_url = http://a.invalid', { AWS_PROFILE: 'typo' }, 'profile typo'],
])('a section that is missing sends nothing to AWS: %j', async (config, env, name) => {
  await expect(resolve(config, env)).rejects.toThrow(name);
});

test('a refusal of credentials says what is wrong with their source', async () => {
  const { repo, folder } = await createRepository({}, {});
  folder('.aws').write({ config: '[profile process]\ncredential_process = exit 1\n' });
  const said = async (user, ...flags) => (await user.attempt('locks', ...flags)).stderr;
  expect(await said(repo, '--profile', 'typo')).toContain('no such profile');
  expect(await said(repo, '--profile', 'process')).toContain('credential_process');
  expect(await said(repo.with({ AWS_ACCESS_KEY_ID: 'old', AWS_SESSION_TOKEN: 'stale' }))).toContain(
    'session token',
  );
});
