import { availableParallelism } from 'node:os';
import { expect, test } from 'vitest';
import { csv, insert, KiB, manyFiles, MiB, noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { createClones, createRepository } from '../support/world.js';

test('an insertion, a copy and a "Save As" of 64 MiB together move under 2 MiB each way', async () => {
  const original = noise(64 * MiB);
  const { repo, clone, server } = await createClones({ 'art/a.psd': original });
  await clone.s3lfs('checkout', '--all');
  const files = {
    'art/a.psd': insert(original, 30 * MiB, 'a few bytes'),
    'art/copy.psd': original,
    'art/saved-as.psd': Buffer.concat([noise(300, 'header'), original.subarray(200)]),
  };
  const up = await server.measure(async () => {
    for (const path of Object.keys(files)) {
      repo.write({ [path]: files[path] });
      await repo.s3lfs('track', path);
    }
  });
  expect(up.sent + up.received).toBeLessThan(2 * MiB);
  await repo.commit();
  await clone.git('pull', '-q');
  expect((await server.measure(() => clone.s3lfs('checkout', '--all'))).received).toBeLessThan(2 * MiB);
  clone.expectFiles(files);

  const fresh = await repo.clone('fresh');
  expect((await server.measure(() => fresh.s3lfs('checkout', '--all'))).received).toBeLessThan(66 * MiB);
  fresh.expectFiles(files);
});

test('5,000 files of 16 KiB take under 100 requests each way', async () => {
  const files = manyFiles('tiles', 5000, 16 * KiB);
  const { repo, server } = await createRepository(files);
  expect((await server.measure(() => repo.s3lfs('track', 'tiles'))).requests.length).toBeLessThan(100);
  await repo.commit();
  const clone = await repo.clone();
  expect((await server.measure(() => clone.s3lfs('checkout', '--all'))).requests.length).toBeLessThan(100);
  clone.expectFiles(files);
});

test('content that another clone stored, alone or in a bundle, is not sent again', async () => {
  const { clone, server } = await createClones({ ...manyFiles('a', 40, 8 * KiB), big: noise(2 * MiB) });
  const again = Object.values({ ...manyFiles('a', 40, 8 * KiB), big: noise(2 * MiB) });
  clone.write(Object.fromEntries(again.map((content, index) => [`again/${index}`, content])));
  expect((await server.measure(() => clone.s3lfs('track', 'again'))).sent).toBe(0);
});

test('one content at several paths is sent and fetched once', async () => {
  const content = noise(2 * MiB);
  const { clone, server, bucket } = await createClones({ a: content, b: content, c: content });
  expect(await bucket.keys('project/packs/')).toHaveLength(1);
  expect((await server.measure(() => clone.s3lfs('checkout', '--all'))).received).toBeLessThan(2.1 * MiB);
  clone.expectFiles({ a: content, b: content, c: content });
});

test('chunks are not reused from content that has left the bucket', async () => {
  const { repo, bucket } = await createClones({ a: noise(4 * MiB) });
  for (const key of await bucket.keys()) await bucket.delete(key);
  const files = { a: insert(noise(4 * MiB), MiB, 'edit'), b: insert(noise(4 * MiB), 0, 'header') };
  repo.write(files);
  await repo.s3lfs('track', 'a', 'b');
  await repo.commit();
  const fresh = await repo.clone('fresh');
  await fresh.s3lfs('checkout', '--all');
  fresh.expectFiles(files);
});

test('a cached file that has rotted gives its good chunks, and the others are fetched', async () => {
  const original = noise(16 * MiB);
  const edited = insert(original, 12 * MiB, 'edit');
  const { repo, clone, server } = await createClones({ a: original });
  await clone.s3lfs('checkout', '--all');
  await clone.s3lfs('evict', 'a');
  clone.write({
    [`.git/s3lfs/cache/${sha256(original)}`]: Buffer.from(original).fill(0, 3 * MiB, 3 * MiB + 9),
  });
  repo.write({ a: edited });
  await repo.s3lfs('track', 'a');
  await repo.commit();
  await clone.git('pull', '-q');
  expect((await server.measure(() => clone.s3lfs('checkout', 'a'))).received).toBeLessThan(2 * MiB);
  clone.expectFiles({ a: edited });
});

test('compression follows the setting, and one file is compressed on several threads at once', async () => {
  const { repo } = await createRepository({ 'a.csv': csv(48 * MiB, 'a'), 'b.csv': csv(2 * MiB, 'b') });
  const { transferredBytes, metrics } = await repo.json('track', 'a.csv', '--metrics');
  expect(transferredBytes).toBeLessThan(24 * MiB);
  expect(metrics.stages.compression.peakParallelism).toBeGreaterThanOrEqual(
    Math.min(2, availableParallelism()),
  );
  repo.write({ '.s3lfsconfig': 'compression: never\n' });
  expect((await repo.json('track', 'b.csv')).transferredBytes).toBeGreaterThan(2 * MiB);
});

test('reading needs only GetObject, and writing only PutObject', async () => {
  const files = { ...manyFiles('bundled', 40, KiB), big: noise(2 * MiB) };
  const { repo, clone, server } = await createClones(files, { public: true });
  await clone.with({ AWS_ACCESS_KEY_ID: '' }).s3lfs('checkout', '--all', '--no-sign-request');
  clone.expectFiles(files);

  const more = manyFiles('loose', 40, KiB);
  repo.write(more);
  server.inject(/^GET/, faults.status(403, 'AccessDenied'));
  await repo.s3lfs('track', 'loose');
  server.heal();
  await repo.commit();
  await clone.git('pull', '-q');
  await clone.s3lfs('checkout', '--all', '--no-sign-request');
  clone.expectFiles(more);
});
