import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { readChecksumOf } from '../../src/chunks/read-checksum.ts';
import { csv, insert, KiB, MiB, noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { storeOperations } from '../support/store.js';
import {
  CLI,
  createClones,
  createRepository,
  createWorld,
  onWindows,
  temporaryFolder,
} from '../support/world.js';

const isPackPut = ({ method, key }) => method === 'PUT' && key.includes('packs/');

async function createStore() {
  const world = await createWorld({});
  await world.bucket.create();
  return { ...world, store: storeOperations(world, 'packed', { workers: 8 }) };
}

/** Announces a file, and hands over the wave that `waveOf` gives only once a pack of it has been sent. */
function uploadAhead({ store, server }, content, waveOf) {
  const file = join(temporaryFolder(), 'file');
  writeFileSync(file, content);
  const prospects = [{ file, size: content.length }];
  const before = server.requests.filter(isPackPut).length;
  async function* waves() {
    await vi.waitUntil(() => server.requests.filter(isPackPut).length > before, { timeout: 60_000 });
    yield waveOf(file);
  }
  return store.run(async ({ progress }, opened) => {
    const outcomes = [];
    await opened.upload(waves(), (_, error) => outcomes.push(error?.code ?? 'stored'), {
      upcoming: () => prospects.pop(),
    });
    return { outcomes, reused: progress.reused };
  });
}

const sourceOf = (file, bytes) => ({
  file,
  size: bytes.length,
  sha256: sha256(bytes),
  readChecksum: readChecksumOf(bytes),
});

test('a file is on its way before its hash is known, and is sent once', async () => {
  const [world, content] = [await createStore(), noise(20 * MiB)];
  const { result, sent } = await world.server.measure(() =>
    uploadAhead(world, content, (file) => [sourceOf(file, content)]),
  );
  expect(result).toEqual({ outcomes: ['stored'], reused: 0 });
  expect(sent).toBeLessThan(20.1 * MiB);
  expect(await world.store.unreadable([content])).toEqual([]);
});

test.each([
  ['its read checksum', (source) => source],
  ['a second read', (source) => ({ ...source, readChecksum: undefined })],
])('bytes that were sent early are not filed under the hash of later ones, as %s shows', async (_, strip) => {
  const world = await createStore();
  const [early, late] = [noise(20 * MiB), noise(20 * MiB).fill(7, 100, 101)];
  const { outcomes } = await uploadAhead(world, early, (file) => {
    writeFileSync(file, late);
    return [strip(sourceOf(file, late))];
  });
  expect([outcomes, await world.bucket.keys('recipes/')]).toEqual([['changed'], []]);
});

test('a head start on content that the bucket has leaves its recipe as it was', async () => {
  const [world, content] = [await createStore(), noise(20 * MiB)];
  await world.store.upload([content]);
  const { result, requests } = await world.server.measure(() =>
    uploadAhead(world, content, (file) => [sourceOf(file, content)]),
  );
  expect(result).toEqual({ outcomes: ['stored'], reused: content.length });
  expect(requests.filter(({ method, key }) => method === 'PUT' && key.includes('recipes/'))).toEqual([]);
});

test('a head start that is dropped holds up nothing, though its packs never arrive', async () => {
  const [world, content] = [await createStore(), noise(20 * MiB)];
  const other = { file: join(temporaryFolder(), 'other'), bytes: content.subarray(0, 3 * MiB) };
  writeFileSync(other.file, other.bytes);
  world.server.inject((line, { body }) => /^PUT packs/.test(line) && body.length > 4 * MiB, faults.hang);
  const { outcomes } = await uploadAhead(world, content, () => [sourceOf(other.file, other.bytes)]);
  expect([outcomes, await world.bucket.keys('recipes/')]).toEqual([
    ['stored'],
    [`recipes/${sha256(other.bytes)}`],
  ]);
  expect(await world.store.unreadable([other.bytes])).toEqual([]);
});

test('a large file of a size that the manifest knows is hashed first, so a copy sends nothing from any clone', async () => {
  const { clone, server } = await createClones({ a: noise(65 * MiB) });
  clone.write({ copy: noise(65 * MiB) });
  const { requests } = await server.measure(() => clone.s3lfs('track', 'copy'));
  expect(requests.filter(isPackPut)).toEqual([]);
});

test('bytes that go wrong on their way are found by the hash of the file, and only their chunk is fetched again', async () => {
  const files = { large: noise(20 * MiB), text: csv(MiB), tiny: noise(KiB, 1) };
  for (const [path, content] of Object.entries(files)) {
    const { clone, server } = await createClones({ [path]: content });
    const flip = async (answer) => {
      const reply = await answer();
      return { ...reply, body: Buffer.from(reply.body).fill(0, 500, 510) };
    };
    server.inject(/^GET .*packs/, flip, { times: 1 });
    const { received } = await server.measure(() => clone.s3lfs('checkout', '--all'));
    clone.expectFiles({ [path]: content });
    expect(received).toBeLessThan(content.length + 300 * KiB);
  }
});

test.each([
  ['check', ['content-md5', 'x-amz-checksum-crc32']],
  ['ignore', ['content-md5']],
  [undefined, ['content-md5']],
])(
  'each pack carries one checksum that the store checks, where its way with CRCs is: %s',
  async (crc, used) => {
    const { repo, server } = await createRepository({ a: noise(100 * MiB) }, { crc });
    const { requests, result } = await server.measure(() => repo.s3lfs('track', 'a', '--workers', '2'));
    const checksums = requests.filter(isPackPut).map(({ headers }) =>
      Object.keys(headers)
        .filter((name) => /md5|checksum/.test(name))
        .join(),
    );
    expect([...new Set(checksums)].sort()).toEqual(used);
    expect(result.stderr).not.toMatch(/retry|warning/);
  },
);

test.each(['BadDigest', 'XAmzContentChecksumMismatch'])(
  'a pack that the store refuses with %s is sent again',
  async (name) => {
    const { repo, server } = await createRepository({ a: noise(2 * MiB) });
    server.inject(/^PUT .*packs/, faults.status(400, name), { times: 1 });
    expect((await server.measure(() => repo.s3lfs('track', 'a'))).requests.filter(isPackPut)).toHaveLength(2);
  },
);

test.skipIf(onWindows)('what a killed process with the same id left is no part of a new file', async () => {
  const files = { small: noise(KiB), medium: noise(500 * KiB, 1) };
  const { clone } = await createClones(files);
  clone.write({ '.git/s3lfs/junk': noise(MiB, 2), '.git/s3lfs/partial/keep': '' });
  const plant = Object.values(files).map(
    (bytes) => `cp .git/s3lfs/junk .git/s3lfs/partial/${sha256(bytes)}.$$-0;`,
  );
  await clone.succeed('sh', [
    '-c',
    `${plant.join('')} exec "$@"`,
    'sh',
    process.execPath,
    CLI,
    'checkout',
    '--all',
  ]);
  clone.expectFiles(files);
});

test('on a machine of 32 cores, 96 workers have more than eight threads share the work, and the files come back whole', async () => {
  const files = { 'data/a': insert(csv(40 * MiB), 0, noise(30 * MiB)) };
  for (let index = 0; index < 12; index++) files[`data/${index}`] = noise(9 * MiB, index + 1);
  const { repo, home } = await createRepository(files);
  const preload = join(home, 'cores.cjs');
  writeFileSync(
    preload,
    "require('os').availableParallelism = () => 32; require('module').syncBuiltinESMExports();",
  );
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(preload)}` };
  const { stderr } = await repo.with(env).s3lfs('track', 'data', '--metrics', '--workers', '96');
  expect(/thread utilisation.*/.exec(stderr)[0].match(/\d+%/g).length).toBeGreaterThan(8);
  await repo.commit();
  const clone = await repo.clone();
  await clone.with(env).s3lfs('checkout', '--all');
  clone.expectFiles(files);
});
