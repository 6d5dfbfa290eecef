import { expect, test } from 'vitest';
import { copyObject } from '../../src/bucket/copy-object.ts';
import { KiB, MiB, noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { storeOperations } from '../support/store.js';
import { createClones, createPlain, createWorld } from '../support/world.js';

const flipped = (bytes, at) => Buffer.from(bytes).fill(bytes.at(at) ^ 1, (at + bytes.length) % bytes.length);
const GARBLES = {
  'other bytes': (bytes) => noise(bytes.length, 'garbled'),
  'a wrong end': (bytes) => flipped(bytes, -1),
  'too few bytes': (bytes) => bytes.subarray(0, -1),
  'too many bytes': (bytes) => Buffer.concat([bytes, noise(16)]),
};

test.each(Object.keys(GARBLES))(
  'a store that copies %s loses nothing in the trash or out of it',
  async (kind) => {
    const world = await createWorld({ garble: GARBLES[kind] });
    await world.bucket.create();
    const store = storeOperations(world, 'plain');
    const contents = [noise(100), noise(9 * MiB)];
    await store.upload(contents);
    world.server.options.daysAhead = 15;
    for (const needed of [[], contents]) {
      await store.cleanup(needed);
      expect(await world.bucket.keys('assets/')).toHaveLength(needed.length);
      expect(await store.unreadable(contents)).toEqual([]);
    }
  },
);

test('a move in the plain layout is whole on a store that garbles copies, and costs only samples on a sound one', async () => {
  const content = noise(12 * MiB);
  const { repo, server } = await createPlain({ a: content }, {});
  await repo.s3lfs('track', 'a');
  const { sent, received } = await server.measure(() => repo.s3lfs('mv', 'a', 'b'));
  expect([sent, received < 3 * MiB]).toEqual([0, true]);
  server.options.garble = GARBLES['other bytes'];
  await repo.s3lfs('mv', 'b', 'c');
  await repo.s3lfs('verify', '--deep');
});

test('parts that the store garbles never appear under the name of the copy, even for a moment', async () => {
  const world = await createWorld({ garble: (bytes, isPart) => (isPart ? flipped(bytes, 0) : bytes) });
  await world.bucket.create();
  const objects = world.server.objectsOf(world.bucket.name);
  const body = Buffer.alloc(257 * MiB, noise(KiB + 1));
  objects.set('from', { body, etag: '"x"', modified: new Date(), headers: {} });
  await storeOperations(world, 'plain', { workers: 8 }).run(({ bucket }) =>
    copyObject(bucket, 'from', 'to', body.length),
  );
  expect(sha256(objects.get('to').body)).toBe(sha256(body));
  const copies = world.server.requests.filter(
    ({ key, headers }) => key === 'to' && headers['x-amz-copy-source'],
  );
  expect([copies, [...objects.keys()]]).toEqual([[], ['from', 'to']]);
});

test('a copy that cannot be checked leaves its source', async () => {
  const world = await createWorld({});
  await world.bucket.create();
  const store = storeOperations(world, 'plain');
  await store.upload([noise(100)]);
  world.server.options.daysAhead = 15;
  world.server.inject(/^GET trash.*file/, faults.status(500, 'InternalError'));
  await expect(store.cleanup([])).rejects.toMatchObject({ code: 'transient' });
  expect(await world.bucket.keys('assets/')).toHaveLength(1);
});

test.each([
  ['holds objects', {}, /is not empty/],
  ['cannot be listed', { allow: ['DeleteBucket'] }, /denied s3:ListBucket/],
])('rmdir spares a bucket that %s, though the store would delete it', async (_, options, message) => {
  const { folder, server, bucket } = await createWorld({ deletesFullBuckets: true });
  await bucket.create();
  await bucket.put('deep/in/it', 'work');
  Object.assign(server.options, options);
  const { code, stderr } = await folder('.').attempt('s3', 'rmdir', `s3://${bucket.name}`);
  expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
  expect(server.objectsOf(bucket.name).size).toBe(1);
});

test.each([
  ['says so', { versioned: true }],
  [
    'may not be asked',
    {
      versioned: true,
      allow: ['GetObject', 'PutObject', 'DeleteObject', 'ListBucket', 'ListBucketMultipartUploads'],
    },
  ],
  ['is not one', {}],
])('purge, cleanup and doctor tell whether a bucket is versioned, when it %s', async (_, options) => {
  const { repo, server } = await createClones({ a: noise(2 * MiB, 'a') }, {});
  Object.assign(server.options, options);
  repo.write({ b: noise(2 * MiB, 'b') });
  await repo.s3lfs('track', 'b');
  await repo.s3lfs('remove', 'b');
  const outcomes = [
    await repo.s3lfs('cleanup', '--force', '--grace', '0'),
    await repo.s3lfs('remove', '--purge-from-s3', 'a'),
    await repo.attempt('doctor'),
  ];
  const isVersioned = options.versioned === true;
  for (const { stdout, stderr } of outcomes)
    expect(/keeps earlier versions/.test(stdout + stderr)).toBe(isVersioned);
  for (const { stdout, stderr } of outcomes.slice(0, 2))
    expect(/and freed|from the bucket/.test(stdout + stderr)).toBe(!isVersioned);
});

test('in the plain layout, a version outlasts a store where no key can be both an object and a folder', async () => {
  const data = noise(2000);
  const { repo, server, bucket } = await createPlain({ model: data }, {});
  await repo.s3lfs('track', 'model');
  await repo.commit();
  await repo.s3lfs('mv', 'model', 'other');
  await repo.s3lfs('mv', 'other', 'model/weights');
  await repo.commit();
  // As SeaweedFS does.
  const key = `p/assets/${sha256(data)}/model`;
  for (const each of await bucket.keys('p/assets/')) if (each !== `${key}/weights`) await bucket.delete(each);
  server.inject((line) => line === `PUT ${key}`, faults.status(500, 'InternalError'));
  const clone = await repo.clone();
  expect((await clone.s3lfs('cat', 'HEAD~:model')).bytes).toEqual(data);
  await clone.s3lfs('verify', '--history', '--deep');
  await clone.s3lfs('copy', '../folder', 'p');
  await repo.with({ S3LFS_RETRIES: '0' }).s3lfs('push', 'HEAD~');
});
