import { appendFileSync, mkdirSync, openSync, closeSync, utimesSync, writeSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { KiB, manyFiles, MiB, noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { CLI, createClones, createRepository, onWindows } from '../support/world.js';

const packs = (traffic) => traffic.requests.filter(({ key }) => key.includes('/packs/'));
const recipeKey = (content) => `project/recipes/${sha256(content)}`;

async function recipeLines(bucket, content) {
  return gunzipSync(await bucket.get(recipeKey(content)))
    .toString()
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

test.each([
  ['503 SlowDown', faults.status(503, 'SlowDown')],
  ['a reset', faults.reset],
  ['no answer', faults.hang],
])('after %s, only that pack is sent again', async (_name, fault) => {
  const { repo, server } = await createRepository({ a: noise(20 * MiB), '.s3lfsconfig': 'timeout: 4\n' });
  server.inject(/^PUT .*packs/, fault, { times: 1 });
  expect(packs(await server.measure(() => repo.s3lfs('track', 'a')))).toHaveLength(4);
});

test.each([
  ['stalls', faults.stallBody],
  ['breaks', faults.breakBody],
])('after a body %s, only that range is fetched again', async (_name, fault) => {
  const { clone, server } = await createClones({ a: noise(20 * MiB) });
  server.inject(/^GET .*packs/, fault, { times: 1 });
  expect(
    packs(await server.measure(() => clone.with({ S3LFS_TIMEOUT: '4' }).s3lfs('checkout', 'a'))),
  ).toHaveLength(4);
  clone.expectFiles({ a: noise(20 * MiB) });
});

test('bytes damaged on the way up are refused by the store and sent again', async () => {
  const { repo, server } = await createRepository({ a: noise(2 * MiB) });
  server.inject(/^PUT .*packs/, (answer, _response, request) => (request.body[9]++, answer()), { times: 1 });
  expect(packs(await server.measure(() => repo.s3lfs('track', 'a')))).toHaveLength(2);
});

test('a pack that cannot be stored is tried four times, and gets no recipe and no entry', async () => {
  const { repo, server, bucket } = await createRepository({
    a: noise(2 * MiB),
    ...manyFiles('small', 40, KiB),
  });
  server.inject(/^PUT .*packs/, faults.status(500, 'InternalError'));
  const traffic = await server.measure(() => repo.attempt('track', 'a', 'small'));
  expect(traffic.result).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('gave up after 4 attempts\n  a\n'),
  });
  expect(packs(traffic)).toHaveLength(4);
  expect((await bucket.keys()).filter((key) => /recipes|bundles/.test(key))).toEqual([]);
  expect(repo.entries()).toEqual({});
  expect(repo.exists('.gitignore')).toBe(false);
});

test.each([
  [
    'a wrong secret',
    { AWS_SECRET_ACCESS_KEY: 'wrong' },
    /refused the credentials.*\nhint: set AWS_ACCESS_KEY_ID/,
  ],
  ['an unknown key', { AWS_ACCESS_KEY_ID: 'wrong' }, /refused the credentials/],
  ['no credentials', { AWS_ACCESS_KEY_ID: '' }, /found no credentials\nhint: .*--no-sign-request/],
])('%s fails at once, with the fix', async (_name, env, message) => {
  const { repo, server } = await createRepository(manyFiles('d', 50, KiB));
  const { result, requests } = await server.measure(() => repo.with(env).attempt('track', 'd'));
  expect(result).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect(requests.length).toBeLessThan(2);
});

test('a missing bucket fails at once, with the fix', async () => {
  const { gitRepository, server } = await createRepository();
  const repo = await gitRepository('other');
  await repo.s3lfs('init', 'no-such-bucket', 'p', '--endpoint-url', server.endpoint);
  repo.write({ a: 'a' });
  const { result, requests } = await server.measure(() => repo.attempt('track', 'a'));
  expect(result).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/does not exist.*\nhint: .*s3lfs s3 mkdir/),
  });
  expect(requests).toHaveLength(1);
});

test('a bucket in another region is found once', async () => {
  const { repo, server } = await createRepository({ a: 'a' }, {});
  const isWrong = (_line, { headers }) => !headers.authorization.includes('/eu-west-1/');
  server.inject(isWrong, faults.status(301, 'PermanentRedirect', { 'x-amz-bucket-region': 'eu-west-1' }));
  const { requests } = await server.measure(() => repo.s3lfs('track', 'a'));
  expect(requests.filter((request) => isWrong('', request))).toHaveLength(1);
});

test('damaged and missing content is named, never written, and the rest is finished', async () => {
  const names = ['flipped', 'no-pack', 'short-pack', 'no-recipe', 'bad-recipe', 'lying-recipe', 'good'];
  const content = (name) => noise(300 * KiB, name);
  const { repo, bucket } = await createRepository();
  for (const name of names) {
    repo.write({ [name]: content(name) });
    await repo.s3lfs('track', name);
  }
  await repo.commit();
  const packOf = async (name) => `project/packs/${(await recipeLines(bucket, content(name)))[1][2]}`;
  await bucket.put(await packOf('flipped'), Buffer.from(content('flipped')).fill(0, 1000, 1010));
  await bucket.delete(await packOf('no-pack'));
  await bucket.put(await packOf('short-pack'), content('short-pack').subarray(0, 1000));
  await bucket.delete(recipeKey(content('no-recipe')));
  await bucket.put(recipeKey(content('bad-recipe')), 'not gzip');
  const [header, ...chunks] = await recipeLines(bucket, content('good'));
  const lie = [{ ...header, sha256: sha256(content('lying-recipe')) }, ...chunks];
  await bucket.put(
    recipeKey(content('lying-recipe')),
    gzipSync(lie.map((line) => `${JSON.stringify(line)}\n`).join('')),
  );

  const clone = await repo.clone();
  const { code, stderr } = await clone.attempt('checkout', '--all');
  expect(code).toBe(1);
  expect(stderr.match(/(?<=^ {2}).*/gm).sort()).toEqual(names.slice(0, -1).sort());
  clone.expectFiles(
    Object.fromEntries(names.map((name) => [name, name === 'good' ? content(name) : undefined])),
  );
});

test.skipIf(onWindows)('a full disk fails the file that does not fit, and no other', async () => {
  const { clone } = await createClones({ big: noise(12 * MiB), small: noise(KiB, 1) });
  const limited = ['-c', 'ulimit -f 4096; exec "$@"', 'sh', process.execPath, CLI, 'checkout', '--all'];
  expect(await clone.spawn('sh', limited)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/no room.*\n {2}big\n/),
  });
  clone.expectFiles({ big: undefined, small: noise(KiB, 1) });
  await clone.s3lfs('checkout', '--all');
  clone.expectFiles({ big: noise(12 * MiB) });
});

test('a file that changes during its upload is an error, and no torn version is stored', async () => {
  const { repo, server, bucket } = await createRepository({
    torn: noise(3 * MiB),
    grown: noise(MiB, 1),
    calm: 'calm',
  });
  const change = () => {
    const descriptor = openSync(repo.path('torn'), 'r+');
    writeSync(descriptor, 'changed', 2 * MiB);
    closeSync(descriptor);
    appendFileSync(repo.path('grown'), 'more');
  };
  server.inject(/^GET .*recipes/, faults.after(change), { times: 1 });
  const { code, stderr } = await repo.attempt('track', 'torn', 'grown', 'calm');
  expect(code).toBe(1);
  expect(stderr).toMatch(/changed while it was being read\n {2}(torn\n {2}grown|grown\n {2}torn)\n/);
  expect(Object.keys(repo.entries())).toEqual(['calm']);
  expect(await bucket.keys()).not.toContain(recipeKey(noise(3 * MiB)));
});

test('a file that is saved during a checkout is kept', async () => {
  const { clone, server } = await createClones({ a: 'theirs' });
  server.inject(
    /^GET .*packs/,
    faults.after(() => clone.write({ a: 'just saved' })),
  );
  expect((await clone.attempt('checkout', '--all')).code).toBe(1);
  clone.expectFiles({ a: 'just saved' });
});

test.each(onWindows ? ['SIGKILL'] : ['SIGKILL', 'SIGINT'])(
  'after %s, a rerun moves only the rest',
  async (signal) => {
    const files = { a: noise(40 * MiB) };
    const { repo, server } = await createRepository(files);
    async function interrupt(folder, method, ...args) {
      const run = folder.attempt(...args, '--workers', '1');
      server.inject(new RegExp(`^${method} .*packs`), () => void run.child.kill(signal), { skip: 4 });
      const { code, stderr } = await run;
      if (signal === 'SIGINT') expect([code, stderr]).toEqual([130, expect.stringContaining('interrupted')]);
      server.heal();
    }
    await interrupt(repo, 'PUT', 'track', 'a');
    expect(repo.entries()).toEqual({});
    expect((await server.measure(() => repo.s3lfs('track', 'a'))).sent).toBeLessThan(20 * MiB);
    await repo.commit();

    const clone = await repo.clone();
    await interrupt(clone, 'GET', 'checkout', 'a');
    clone.expectFiles({ a: undefined });
    expect((await server.measure(() => clone.s3lfs('checkout', 'a'))).received).toBeLessThan(20 * MiB);
    clone.expectFiles(files);
  },
);

test('commands at the same time lose no update, and take over the lock of a killed one', async () => {
  const names = ['a', 'b', 'c', 'd', 'e', 'f'];
  const { repo } = await createRepository(Object.fromEntries(names.map((name) => [name, name])));
  mkdirSync(repo.path('.git/s3lfs/lock'), { recursive: true });
  utimesSync(repo.path('.git/s3lfs/lock'), 0, Date.now() / 1000 - 6);
  await Promise.all(names.map((name) => repo.s3lfs('track', name)));
  expect(Object.keys(repo.entries())).toEqual(names);
  expect(repo.text('.gitignore').match(/^\/.*/gm)).toEqual(names.map((name) => `/${name}`));
});
