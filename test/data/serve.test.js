import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import * as sdk from '@aws-sdk/client-s3';
import { expect, onTestFinished, test } from 'vitest';
import { createGame, DOORS, picture, PROJECT_FILES, SCRIPT, share, WALL } from '../studio/game.js';
import { KiB, manyFiles, MiB, noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { CLI, createClones, createPlain, onWindows } from '../support/world.js';

/** Runs `s3lfs serve` until the test ends, and gives a client that has the variables which it prints. */
async function startServe(folder, ...args) {
  const env = { ...folder.world.env, S3LFS_RETRIES: '0', ...folder.env };
  const child = spawn(process.execPath, [CLI, 'serve', ...args], {
    cwd: folder.root,
    env,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const closed = once(child, 'close');
  onTestFinished(() => (child.kill(), closed));
  const variables = {};
  for await (const line of createInterface({ input: child.stdout })) {
    const [, name, value] = /^export (\w+)='?(.*?)'?$/.exec(line) ?? [];
    if (!name) break;
    variables[name] = value;
  }
  const {
    AWS_ENDPOINT_URL: endpoint,
    AWS_ACCESS_KEY_ID: accessKeyId,
    AWS_SECRET_ACCESS_KEY: secretAccessKey,
  } = variables;
  expect(endpoint).toMatch(/^http:\/\/127\.0\.0\.1:/);
  const senderWith = (changes) => {
    const client = new sdk.S3Client({
      endpoint,
      maxAttempts: 1,
      credentials: { accessKeyId, secretAccessKey, ...changes },
    });
    return (name, input) => client.send(new sdk[`${name}Command`]({ Bucket: 'repo', ...input }));
  };
  const send = senderWith();
  const get = async (Key, Range) =>
    Buffer.concat(await (await send('GetObject', { Key, Range })).Body.toArray());
  return { endpoint, send, senderWith, get };
}

test('both kinds of listing give what S3 would, for any prefix, delimiter and size of page', async () => {
  const names = ['a.b', 'a/1', 'a/2/x', 'a/2/y', 'a0', 'b c+d/%é&<>', '\u{ff5e}', '\u{1f600}'].map(
    (name) => `d/${name}`,
  );
  const { repo } = await createClones(Object.fromEntries(names.map((name) => [name, name])));
  await repo.git('tag', '-am', 'Tag', 'v1.0');
  await repo.git('branch', 'v1/fix');
  const { send } = await startServe(repo);
  const inGit = (await repo.git('ls-files', '-z')).stdout.split('\0').slice(0, -1);
  const keys = ['HEAD', 'main', 'v1.0', 'v1/fix'].flatMap((rev) =>
    [...names, ...inGit].map((path) => `${rev}/${path}`),
  );
  const inOrder = (all) => [...new Set(all)].sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  for (const Prefix of ['', 'v1', 'v1/', 'v1/fix/d/', 'main/d/a', 'main/d/b c+d/', 'main/d/a/1/', 'nowhere/'])
    for (const Delimiter of ['', '/', '2/'])
      for (const [command, MaxKeys] of [
        ['ListObjectsV2', 3],
        ['ListObjects', 2],
        ['ListObjectsV2', 1000],
      ]) {
        const [found, EncodingType] = [[], MaxKeys === 3 ? 'url' : undefined];
        for (let page = { IsTruncated: true }; page.IsTruncated;) {
          page = await send(command, {
            Prefix,
            Delimiter,
            MaxKeys,
            EncodingType,
            Marker: page.NextMarker,
            ContinuationToken: page.NextContinuationToken,
          });
          const own = [...(page.Contents ?? []), ...(page.CommonPrefixes ?? [])].map(
            (each) => each.Key ?? each.Prefix,
          );
          expect(own.length).toBeLessThanOrEqual(MaxKeys);
          found.push(...inOrder(EncodingType ? own.map(decodeURIComponent) : own));
        }
        const cut = (key, at = Delimiter ? key.indexOf(Delimiter, Prefix.length) : -1) =>
          at < 0 ? key : key.slice(0, at + Delimiter.length);
        expect(found, `${command} ${Prefix} ${Delimiter}`).toEqual(
          inOrder(keys.filter((key) => key.startsWith(Prefix)).map((key) => cut(key))),
        );
      }
});

test.for(DOORS)(
  'through the door %s, it reads every kind of file at a revision that stays put, with a clone or none',
  async (door) => {
    const { ana, ben, folder } = await createGame(door);
    await share(ana, { [WALL]: picture('second') });
    const servers = [await startServe(ben), await startServe(folder('.'), '--repo', 'remote.git')];
    await share(ana, { [WALL]: picture('third') });
    await ben.s3lfs('pull');
    for (const [{ get, send }, [now, first]] of [
      [servers[0], [PROJECT_FILES[WALL], 'origin/main']],
      [servers[1], [picture('second'), 'main~1']],
    ]) {
      expect(await get(`${first}/${WALL}`, 'bytes=5-9')).toEqual(PROJECT_FILES[WALL].subarray(5, 10));
      expect([await get(`main/${WALL}`), String(await get(`HEAD/${SCRIPT}`))]).toEqual([
        now,
        PROJECT_FILES[SCRIPT],
      ]);
      expect(await send('HeadObject', { Key: `main/${WALL}` })).toMatchObject({
        ContentLength: now.length,
        ETag: `"${sha256(now)}"`,
      });
    }
  },
);

test("it refuses other keys and every write, with S3's errors", async () => {
  const { repo, server } = await createPlain({ a: 'plain' }, {});
  await repo.s3lfs('track', 'a');
  await repo.commit();
  const { endpoint, send, senderWith, get } = await startServe(await repo.clone());
  const Key = 'main/a';
  const nameOf = (request) =>
    request.then(
      () => 'no error',
      (error) => error.name,
    );
  server.inject(/./, faults.status(404, 'NoSuchKey'));
  expect(await nameOf(get(Key))).toBe('InternalError');
  server.heal();
  expect((await send('ListObjectsV2', { Prefix: Key })).Contents).toMatchObject([{ Key, Size: 5 }]);
  const refusals = [
    ['InvalidAccessKeyId', () => senderWith({ accessKeyId: 's3lfs-test' })('GetObject', { Key })],
    ['SignatureDoesNotMatch', () => senderWith({ secretAccessKey: 'other' })('ListObjectsV2')],
    ...['PutObject', 'DeleteObject', 'CreateMultipartUpload'].map((name) => [
      'AccessDenied',
      () => send(name, { Key, Body: 'x' }),
    ]),
    ['NoSuchBucket', () => send('ListObjectsV2', { Bucket: 'other' })],
    ...['main/b', 'other/a', 'main/', '--all/a', 'main~9/a'].map((key) => ['NoSuchKey', () => get(key)]),
    ['NotFound', () => send('HeadObject', { Key: 'main' })],
    ['InvalidRange', () => get(Key, 'bytes=5-')],
    ['PreconditionFailed', () => send('GetObject', { Key, IfMatch: '"other"' })],
    ['InvalidArgument', () => send('ListObjectsV2', { ContinuationToken: '?' })],
    ['NotImplemented', () => send('GetObjectAcl', { Key })],
  ];
  for (const [name, request] of refusals) expect(await nameOf(request())).toBe(name);
  expect((await fetch(`${endpoint}/repo/${Key}`)).status).toBe(403);
});

test('an epoch takes few requests, a second fetches no content, and a client that hangs up stops the fetch', async () => {
  const [small, big] = [manyFiles('set', 900, KiB), noise(96 * MiB)];
  const { clone, server } = await createClones({ ...small, big }, {});
  const fromPacks = ({ requests }) => requests.filter(({ key }) => key.includes('packs/')).length;
  async function epoch() {
    const { get } = await startServe(clone);
    for (const [path, bytes] of Object.entries(small))
      expect(sha256(await get(`main/${path}`))).toBe(sha256(bytes));
    expect(sha256(await get('main/big', `bytes=${9 * MiB}-${10 * MiB - 1}`))).toBe(
      sha256(big.subarray(9 * MiB, 10 * MiB)),
    );
  }
  const first = await server.measure(epoch);
  expect([fromPacks(first) < 320, first.received < 3 * MiB]).toEqual([true, true]);
  clone.write({ [`.git/s3lfs/cache/chunks/${sha256(Object.values(small)[0])}`]: 'damaged' });
  expect(fromPacks(await server.measure(epoch))).toBe(1);
  expect((await clone.json('cache', '--prune')).freedBytes).toBeGreaterThan(MiB);

  const { send } = await startServe(clone);
  const cut = await server.measure(async () => {
    (await send('GetObject', { Key: 'main/big' })).Body.destroy();
    await setTimeout(1500);
  });
  expect(cut.received).toBeLessThan(32 * MiB);
});

test.skipIf(onWindows)("a command gets the run's variables, and its exit code is passed on", async () => {
  const { clone } = await createClones({ a: 'content' });
  const script = 'echo "$AWS_ENDPOINT_URL ${AWS_SESSION_TOKEN-none} $1"; exit 7';
  const { code, stdout } = await clone
    .with({ AWS_SESSION_TOKEN: 'mine' })
    .attempt('serve', '--', 'sh', '-c', script, 'sh', '--json');
  expect([code, stdout]).toEqual([7, expect.stringMatching(/^http:\/\/127\.0\.0\.1:\d+ none --json\n$/)]);
  expect((await clone.attempt('serve', '--', 'sh', '-c', 'kill -9 $$')).code).toBe(137);
  expect(
    (
      await clone.attempt(
        'serve',
        '--',
        'sh',
        '-c',
        'trap "exit 5" TERM; kill $PPID; while :; do sleep 0.1; done',
      )
    ).code,
  ).toBe(5);
  expect(await clone.attempt('serve', '--', 'no-such-program')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('was not found'),
  });
});
