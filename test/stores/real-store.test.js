import { Readable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { KiB, MiB, noise } from '../support/data.js';
import { createManager } from '../support/manager.js';
import { createDirectWorld } from '../support/world.js';

const store = process.env.S3LFS_TEST_STORE;

async function createOnStore(layout, files) {
  const world = await createDirectWorld();
  const repo = await world.gitRepository();
  // The region is left for s3lfs to find.
  world.env.AWS_REGION = 'us-east-1';
  await repo.s3lfs('init', world.bucket.name, 'p', '--create-bucket', '--layout', layout);
  await repo.s3lfs('install');
  repo.write(files);
  await repo.s3lfs('track', '.');
  return { ...world, repo };
}

describe.runIf(process.env.S3LFS_TEST_ENDPOINT)('on a real store', () => {
  test.runIf(store === 'minio').each(['CRC32', 'CRC32C', 'CRC64NVME', 'SHA-1', 'SHA-256'])(
    'an upload keeps its %s, in one request or in parts',
    async (checksumAlgorithm) => {
      const { manager, disk } = await createManager({
        endpointUrl: process.env.S3LFS_TEST_ENDPOINT,
        partSize: 5 * MiB,
      });
      const files = { 'up/small': noise(KiB), 'up/large': noise(6 * MiB) };
      const algorithm = checksumAlgorithm.replace('-', '');
      disk.write(files);
      await manager.uploadDirectory({ directory: disk.path('up'), checksumAlgorithm });
      await manager.uploadStream({
        key: 'stream',
        body: Readable.from([files['up/large']]),
        checksumAlgorithm,
      });
      for (const [key, path] of [
        ['small', 'up/small'],
        ['large', 'up/large'],
        ['stream', 'up/large'],
      ]) {
        expect((await manager.head({ key })).checksum).toMatchObject({ algorithm });
        expect(await manager.downloadFile({ key, file: disk.path(key) })).toMatchObject({
          validated: algorithm,
        });
        disk.expectFiles({ [key]: files[path] });
      }
      await expect(
        manager.uploadFile({ key: 'x', file: disk.path('up/small'), checksumAlgorithm: 'MD4' }),
      ).rejects.toThrow('cannot be "MD4"');
    },
  );
  test.each(['packed', 'plain'])('the %s layout makes a round trip, and rmdir spares it', async (layout) => {
    const first = {
      'a b/é+%#.bin': noise(20 * MiB),
      empty: '',
      'rows.csv': 'a,b\n'.repeat(MiB),
      small: noise(KiB),
    };
    const second = { 'a b/é+%#.bin': Buffer.concat([noise(100, 'new'), first['a b/é+%#.bin']]) };
    const { repo, folder, bucket } = await createOnStore(layout, first);
    await repo.commit();
    await repo.s3lfs('mv', 'small', 'moved');
    await repo.save(second);
    await repo.s3lfs('push');
    expect(await repo.attempt('s3', 'rmdir', `s3://${bucket.name}`)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('is not empty'),
    });
    await repo.s3lfs('cleanup', '--force', '--grace', '0');
    await folder('.').s3lfs('clone', repo.root, 'clone');
    const clone = folder('clone');
    clone.expectFiles({ ...second, moved: first.small });
    await clone.git('switch', '--detach', 'HEAD~');
    clone.expectFiles(first);
    await clone.s3lfs('verify', '--history', '--deep');

    const { findings } = JSON.parse((await clone.attempt('doctor', '--json')).stdout);
    const amiss = findings.filter(({ status }) => status !== 'ok').map(({ check }) => check);
    expect(amiss).toEqual(store === 'garage' ? ['conditional write'] : []);
    const { stderr } = await clone.with({ AWS_SECRET_ACCESS_KEY: 'wrong' }).attempt('verify', '--deep');
    expect(stderr).toContain('refused the credentials');
  });

  // It is slow, and the others are not known to garble such a copy.
  test.runIf(store === 'seaweedfs')(
    "a file that is copied in parts survives another clone's cleanup",
    async () => {
      const big = Buffer.alloc(257 * MiB, noise(MiB + 1));
      const { repo, bucket } = await createOnStore('plain', { a: 'a' });
      await repo.commit();
      const other = await repo.clone();
      repo.write({ big });
      await repo.s3lfs('track', 'big');
      await repo.s3lfs('mv', 'big', 'moved');
      await setTimeout(3000);
      await other.s3lfs('cleanup', '--force', '--sole-owner', '--claim-days', '0', '--grace', '1s');
      expect(await bucket.keys('p/trash/')).toHaveLength(2);
      await repo.commit();
      await repo.s3lfs('push');
      await other.git('pull');
      await other.s3lfs('checkout', '--all');
      other.expectFiles({ moved: big });
    },
  );

  test.each(['packed', 'plain'])(
    'the %s layout moves to another bucket, with a file that became a folder',
    async (layout) => {
      const model = noise(MiB);
      const { repo, bucket } = await createOnStore(layout, { model });
      await repo.commit();
      repo.delete('model');
      repo.write({ 'model/weights': model });
      await repo.s3lfs('track', 'model/weights');
      await repo.commit();
      const args = ['copy', `${bucket.name}-2`, 'p', '--switch'];
      expect((await repo.with({ S3LFS_RETRIES: '1' }).attempt(...args)).stderr).toContain('--create-bucket');
      await repo.with({ S3LFS_RETRIES: '1' }).s3lfs(...args, '--create-bucket');
      await repo.commit();
      for (const key of await bucket.keys()) await bucket.delete(key);
      const clone = await repo.clone();
      expect((await clone.s3lfs('cat', 'HEAD~2:model', '--range', '-9')).bytes).toEqual(model.subarray(-9));
      await clone.s3lfs('verify', '--history', '--deep');
    },
  );

  test.skipIf(store === 'garage')('a purge says that a versioned bucket keeps the content', async () => {
    const { repo, bucket } = await createOnStore('packed', { a: noise(MiB) });
    await bucket.send('PutBucketVersioning', { VersioningConfiguration: { Status: 'Enabled' } });
    expect(await repo.json('remove', '--purge-from-s3', 'a')).toMatchObject({
      purged: ['a'],
      versioned: true,
    });
  });
});
