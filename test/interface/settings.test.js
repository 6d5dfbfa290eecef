import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { faults } from '../support/s3-server.js';
import { createRepository, createWorld, MANIFEST, PROJECT } from '../support/world.js';

const workersOf = async (repo, ...flags) =>
  (await repo.json('status', '--metrics', ...flags)).metrics.workers;

test('flags beat variables, which beat git config, which beats .s3lfsconfig', async () => {
  const { repo } = await createRepository({ '.s3lfsconfig': 'workers: 3\n' });
  expect(await workersOf(repo)).toBe(3);
  await repo.git('config', 's3lfs.workers', '4');
  expect(await workersOf(repo)).toBe(4);
  expect(await workersOf(repo.with({ S3LFS_WORKERS: '5' }))).toBe(5);
  expect(await workersOf(repo.with({ S3LFS_WORKERS: '5' }), '--workers', '6')).toBe(6);
});

test('.s3lfsconfig beats the manifest', async () => {
  const { repo, server } = await createRepository({ a: 'a' });
  repo.write({
    [MANIFEST]: repo.text(MANIFEST).replace(server.endpoint, 'file:///nowhere'),
    '.s3lfsconfig': `endpoint_url: ${server.endpoint}\n`,
  });
  expect((await server.measure(() => repo.s3lfs('track', 'a'))).sent).toBeGreaterThan(0);
});

test('a config file works however it was saved, and an unknown key gets the nearest known one', async () => {
  const text = '\ufeffWorkers: 7\r\nno_sign_request: No\r\ncompresion: never\r\n';
  const { repo } = await createRepository({ '.s3lfsconfig': Buffer.from(text, 'utf16le') });
  expect(await workersOf(repo)).toBe(7);
  expect((await repo.s3lfs('status')).stderr).toMatch(
    /^warning: compresion .*line 3.*did you mean compression\?\n$/,
  );
  repo.write({ '.s3lfsconfig': '# team\nworkers: many\n' });
  expect(await repo.attempt('status')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/line 2.*\nhint: use a whole/),
  });
});

test('every line of the example config is a valid setting', async () => {
  const example = readFileSync(join(PROJECT, '.s3lfsconfig.example'), 'utf8').replace(/^# (?=\w+: )/gm, '');
  expect(example).toMatch(/^workers: /m);
  const { repo } = await createRepository({ '.s3lfsconfig': example });
  expect((await repo.s3lfs('status')).stderr).toBe('');
});

test('outside a repository, or with no manifest, the error says what to do', async () => {
  const world = await createWorld();
  expect(await world.folder('.').attempt('ls')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('git init'),
  });
  const { code, stdout } = await (await world.gitRepository()).attempt('ls', '--json');
  expect([code, JSON.parse(stdout).error]).toMatchObject([
    2,
    { code: 'no-manifest', hint: expect.stringContaining('s3lfs init') },
  ]);
});

async function encryptionHeaders(config, serverOptions, prepare = () => {}) {
  const { repo, server } = await createRepository({ a: 'a', '.s3lfsconfig': config }, serverOptions);
  prepare(server);
  const { requests } = await server.measure(() => repo.s3lfs('track', 'a'));
  const content = requests.filter(({ method, key }) => method === 'PUT' && !key.endsWith('/probe'));
  const headers = content.map(({ headers }) => [
    headers['x-amz-server-side-encryption'],
    headers['x-amz-server-side-encryption-aws-kms-key-id'],
  ]);
  return [...new Set(headers.map((pair) => pair.join(' ').trim()))];
}

test.each([
  ['', {}, 'AES256'],
  ['', { defaultEncryption: 'aws:kms' }, ''],
  ['encryption: true', { defaultEncryption: 'aws:kms' }, 'AES256'],
  ['encryption: false', {}, ''],
  ['encryption: aws:kms\nkms_key_id: alias/assets', {}, 'aws:kms alias/assets'],
])('with %j on a bucket with %j, uploads ask for %j', async (config, serverOptions, expected) => {
  expect(await encryptionHeaders(config, serverOptions)).toEqual([expected]);
});

test('a KMS default is respected by a key that may not read the bucket settings', async () => {
  const deny = (server) =>
    server.inject((_line, { query }) => 'encryption' in query, faults.status(403, 'AccessDenied'));
  expect(await encryptionHeaders('', { defaultEncryption: 'aws:kms' }, deny)).toEqual(['']);
});

test.each([
  [400, 'InvalidRequest'],
  [501, 'NotImplemented'],
])(
  'a store that refuses encryption with %i is used, and mentioned once, unless the config insists',
  async (...refusal) => {
    const { repo } = await createRepository({ a: 'a', b: 'b', c: 'c' }, { refuseEncryption: refusal });
    expect((await repo.s3lfs('track', 'a')).stderr).toContain('refuses server-side encryption');
    expect((await repo.s3lfs('track', 'b')).stderr).not.toContain('encryption');
    repo.write({ '.s3lfsconfig': 'encryption: yes' });
    expect(await repo.attempt('track', 'c')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('refuses AES256'),
    });
  },
);
