import { appendFileSync, readdirSync, writeFileSync } from 'node:fs';
import { generate } from 'selfsigned';
import { expect, test } from 'vitest';
import { KiB, manyFiles, MiB, noise } from '../support/data.js';
import { startProxy } from '../support/proxy.js';
import { faults } from '../support/s3-server.js';
import { createClones, createPlain, createRepository, createWorld } from '../support/world.js';

const SECRET = 'aws_access_key_id = s3lfs-test\naws_secret_access_key = s3lfs-test-secret\n';
const NO_KEYS = { AWS_ACCESS_KEY_ID: '', AWS_SECRET_ACCESS_KEY: '' };

test.each(['never', 'always'])(
  'killed in the plain layout, a rerun moves only the rest; compression %s',
  async (compression) => {
    const files = { a: noise(44 * MiB) };
    const { repo, server } = await createPlain({ ...files, '.s3lfsconfig': `compression: ${compression}\n` });
    const isBulk = (_line, { query, headers }) => query.partNumber || /^bytes=\d+-\d\d/.test(headers.range);
    async function kill(folder, command) {
      const run = folder.attempt(command, 'a', '--workers', '1');
      server.inject(isBulk, () => void run.child.kill('SIGKILL'), { skip: 4 });
      await run;
      server.heal();
    }
    await kill(repo, 'track');
    expect((await server.measure(() => repo.s3lfs('track', 'a'))).sent).toBeLessThan(13 * MiB);
    await repo.commit();

    const clone = await repo.clone();
    const partials = () =>
      readdirSync(clone.path('.git/s3lfs/partial')).map((name) => clone.path(`.git/s3lfs/partial/${name}`));
    for (const [spoil, most] of [
      [() => undefined, 21 * MiB],
      [(file) => writeFileSync(file, noise(20 * MiB, 'wrong')), Infinity],
      [(file) => appendFileSync(file, files.a), 45 * MiB],
    ]) {
      await kill(clone, 'checkout');
      partials().forEach(spoil);
      expect((await server.measure(() => clone.s3lfs('checkout', 'a'))).received).toBeLessThan(most);
      clone.expectFiles(files);
      expect(partials()).toEqual([]);
      clone.delete('a');
    }
  },
);

test('a wrong and oversized partial file does not spoil a download of chunks', async () => {
  const { clone } = await createClones({ a: noise(2 * MiB) });
  clone.write({ [`.git/s3lfs/partial/${clone.entries().a.sha256}.0`]: noise(3 * MiB, 'wrong') });
  await clone.s3lfs('checkout', 'a');
  clone.expectFiles({ a: noise(2 * MiB) });
});

test.each([
  ['plain HTTP', 'HTTP_PROXY', 'PUT'],
  ['HTTPS with a private authority', 'HTTPS_PROXY', 'CONNECT'],
])(
  '%s goes through the proxy, from every thread, unless NO_PROXY says otherwise',
  async (_name, variable, method) => {
    const pems =
      method === 'CONNECT' &&
      (await generate([{ name: 'commonName', value: 'localhost' }], { algorithm: 'sha256' }));
    const { gitRepository, server, bucket } = await createWorld({
      tls: pems && { key: pems.private, cert: pems.cert },
    });
    const proxy = await startProxy(new URL(server.endpoint).port);
    const plain = await gitRepository();
    plain.write({ a: noise(2 * MiB), b: noise(2 * MiB, 'b'), 'ca.pem': pems.cert ?? '' });
    const env = {
      [variable]: `http://ana:p%40ss@${proxy.address}`,
      AWS_CA_BUNDLE: pems ? plain.path('ca.pem') : '',
      NO_PROXY: '',
    };
    const repo = plain.with(env);
    await repo
      .with({ ...env, NO_PROXY: 'example.com,localhost' })
      .s3lfs('init', bucket.name, 'p', '--create-bucket');
    expect(proxy.seen).toEqual([]);
    const { requests } = await server.measure(() => repo.s3lfs('track', 'a'));
    expect(proxy.seen.filter((seen) => seen.method === method).length).toBeGreaterThan(1);
    expect(proxy.seen[0].headers['proxy-authorization']).toBe(`Basic ${btoa('ana:p@ss')}`);
    if (!pems) return expect(proxy.seen).toHaveLength(requests.length);
    expect((await plain.attempt('track', 'b')).stderr).toMatch(
      /no secure connection.*\nhint: .*AWS_CA_BUNDLE/,
    );
    expect(await plain.with({ AWS_CA_BUNDLE: plain.path('b') }).attempt('track', 'b')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('no certificate'),
    });
  },
);

test('a credential process runs once for all threads, and AWS_DEFAULT_REGION is the region', async () => {
  const { repo, server, folder } = await createRepository({ a: noise(20 * MiB) }, {});
  const home = folder('.');
  home.write({
    'keys.cjs': `require('fs').appendFileSync(__dirname + '/runs', 'x');
      console.log('{"Version": 1, "AccessKeyId": "s3lfs-test", "SecretAccessKey": "s3lfs-test-secret"}')`,
    '.aws/config': `[profile work]\ncredential_process = "${process.execPath}" "${home.path('keys.cjs')}"\n`,
  });
  const env = { ...NO_KEYS, AWS_REGION: '', AWS_DEFAULT_REGION: 'eu-north-1' };
  const { requests } = await server.measure(() => repo.with(env).s3lfs('track', 'a', '--profile', 'work'));
  expect(home.text('runs')).toBe('x');
  expect(requests.filter(({ headers }) => !headers.authorization.includes('/eu-north-1/'))).toEqual([]);
});

test('credentials that expire during a run are read again', async () => {
  const { repo, server, folder } = await createRepository({ a: noise(20 * MiB) }, {});
  const issue = (token) =>
    folder('.').write({ '.aws/credentials': `[default]\n${SECRET}aws_session_token = ${token}\n` });
  issue('old');
  const isOutdated = (line, { headers }) =>
    /packs|recipes/.test(line) && line.startsWith('PUT') && headers['x-amz-security-token'] === 'old';
  // Once only, since a reader that met the file while it is being rewritten would find it empty.
  let renewed;
  server.inject(isOutdated, () => ((renewed ??= [issue('new')]), faults.status(400, 'ExpiredToken')()));
  await repo.with(NO_KEYS).s3lfs('track', 'a');
  expect(
    server.requests.findLast(({ key }) => key.includes('recipes/')).headers['x-amz-security-token'],
  ).toBe('new');
});

test('throttling lowers the number of requests in flight', async () => {
  const { folder, server, bucket } = await createWorld({});
  await bucket.create();
  folder('.').write(manyFiles('d', 80, KiB));
  const [waiting, seen] = [[], []];
  let running = 0;
  server.inject(/^PUT/, async (answer) => {
    if (waiting.length < 16) {
      await new Promise((resolve) => waiting.push(resolve) === 16 && waiting.forEach((release) => release()));
      return faults.status(503, 'SlowDown')();
    }
    seen.push(++running);
    await new Promise((resolve) => setTimeout(resolve, 100));
    running--;
    return answer();
  });
  await folder('.').s3lfs('s3', 'put', '-r', 'd', `s3://${bucket.name}`, '--workers', '16');
  expect(Math.max(...seen.slice(0, 16))).toBeLessThan(16);
});

test('the bandwidth is one cap for all threads, in both directions', async () => {
  const { repo } = await createRepository({ a: noise(12 * MiB), '.s3lfsconfig': 'max_bandwidth: 4 MB/s\n' });
  // Only a lower bound, which a slow machine cannot break.
  const up = await repo.json('track', 'a', '--metrics');
  repo.delete('a');
  const down = await repo.json('checkout', 'a', '--metrics', '--max-bandwidth', '6M');
  expect(up.metrics.stages.upload.activeSeconds).toBeGreaterThan(2.9);
  expect(down.metrics.stages.download.activeSeconds).toBeGreaterThan(1.9);
  expect((await repo.attempt('status', '--max-bandwidth', '10Mb/s')).code).toBe(2);
});

test('content gets the storage class, and archived content is named with the fix', async () => {
  const { clone, server, repo } = await createClones(
    { a: 'a', '.s3lfsconfig': 'storage_class: GLACIER\n' },
    {},
  );
  const classed = server.requests.filter(({ headers }) => headers['x-amz-storage-class'] === 'GLACIER');
  expect(classed.map(({ key }) => key.split('/')[1])).toEqual(['packs']);
  expect(await clone.attempt('checkout', 'a')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/is archived.*\n {2}a\nhint: restore it/),
  });
  await repo.s3lfs('verify');
});

test.each([
  ['packed', createRepository],
  ['plain', createPlain],
])('in the %s layout, PutObject alone uploads and GetObject alone downloads', async (_layout, create) => {
  const files = { big: noise(9 * MiB), ...manyFiles('small', 33, KiB) };
  const { repo, server } = await create(files, {});
  server.options.allow = ['GetObject'];
  expect((await repo.attempt('track', 'big')).stderr).toMatch(
    /denied s3:PutObject.*\n(.*\n)?hint: allow s3:PutObject/,
  );
  server.options.allow = ['PutObject'];
  await repo.s3lfs('track', 'big', 'small');
  await repo.commit();
  const clone = await repo.clone();
  expect((await clone.attempt('checkout', 'big')).stderr).toContain('denied s3:GetObject');
  Object.assign(server.options, { allow: [], public: true });
  await clone.s3lfs('checkout', '--all', '--no-sign-request');
  clone.expectFiles(files);
});
