import { join } from 'node:path';
import { expect, test } from 'vitest';
import { KiB, noise, sha256 } from '../support/data.js';
import { createClones, createTeam } from '../support/world.js';

const FILES = { top: 'top', 'art/a.psd': 'a', 'art/deep/b.exr': 'b', 'audio/c.wav': 'c' };

test('hooks follow sparse-checkout, and what is left out is neither missing nor pruned', async () => {
  const { ana, ben } = await createTeam(FILES);
  await ben.git('sparse-checkout', 'set', '--cone', 'audio');
  await ana.save({ 'art/a.psd': 'a2', 'audio/c.wav': 'c2' });
  await ana.git('push');
  await ben.git('pull');
  ben.expectFiles({ top: 'top', art: undefined, 'audio/c.wav': 'c2' });
  expect((await ben.s3lfs('sparse', '--porcelain')).stdout).toBe(
    '- art/a.psd\n- art/deep/b.exr\n+ audio/c.wav\n+ top\n',
  );
  expect(await ben.porcelain()).toEqual([]);
  expect(await ben.s3lfs('track', '--all')).toMatchObject({ stderr: '' });
  expect(Object.keys(ben.entries())).toHaveLength(4);
});

test('include and exclude choose assets, and one asked for by name stays', async () => {
  const { clone } = await createClones(FILES);
  await clone.git('config', '--add', 's3lfs.include', 'art');
  await clone.git('config', '--add', 's3lfs.include', '*.wav');
  await clone.git('config', 's3lfs.exclude', '*.exr');
  await clone.s3lfs('checkout', '--all');
  clone.expectFiles({ ...FILES, top: undefined, 'art/deep/b.exr': undefined });
  await clone.s3lfs('checkout', 'top');
  clone.write({ 'art/a.psd': 'edited' });
  await clone.git('config', 's3lfs.exclude', 'art, audio');
  await clone.s3lfs('sync');
  clone.expectFiles({ top: 'top', 'art/a.psd': 'edited', audio: undefined });
});

test('evict frees only what the bucket holds, until it is checked out again', async () => {
  const { ana, bucket } = await createTeam({ 'd/damaged': 'damaged' });
  for (const key of await bucket.keys('project/packs/')) await bucket.delete(key);
  ana.write({ 'd/safe': 'safe', 'd/edited': 'v1', 'd/pending': 'v1' });
  await ana.s3lfs('track', 'd');
  await ana.save({ 'd/pending': 'v2' });
  ana.write({ 'd/edited': 'v2' });
  const { code, stdout } = await ana.attempt('evict', 'd', '--json');
  expect([code, JSON.parse(stdout).evicted]).toEqual([1, ['d/safe']]);
  await ana.s3lfs('sync');
  ana.expectFiles({ 'd/safe': undefined, 'd/edited': 'v2', 'd/pending': 'v2', 'd/damaged': 'damaged' });
  expect([await ana.porcelain(), (await ana.json('cache')).files]).toEqual([['M d/edited'], 0]);
  await ana.s3lfs('checkout', 'd/safe');
  await ana.s3lfs('sync');
  ana.expectFiles({ 'd/safe': 'safe' });
});

test('the cache stays within its size', async () => {
  const { ana } = await createTeam({ a: noise(10 * KiB) });
  await ana.git('config', 's3lfs.cacheSize', '25k');
  for (const seed of [1, 2, 3]) await ana.save({ a: noise(10 * KiB, seed) });
  expect(await ana.json('cache')).toMatchObject({ files: 0, pendingFiles: 3 });
  await ana.git('push');
  expect(await ana.json('cache')).toMatchObject({ files: 2, pendingFiles: 0 });
});

test('clones share a cache that downloads fill, and neither an edit nor damage spreads through it', async () => {
  const { repo, clone, server, home, folder } = await createClones({ a: 'a', b: 'b' });
  const env = { S3LFS_CACHE_DIR: join(home, 'shared') };
  await clone.with(env).s3lfs('checkout', '--all');
  clone.write({ a: 'edited in place' });
  const second = (await repo.clone('second')).with(env);
  expect((await server.measure(() => second.s3lfs('checkout', '--all'))).requests).toEqual([]);
  folder('shared').write({ [`s3lfs-cache/${sha256('b')}`]: 'x' });
  const third = (await repo.clone('third')).with(env);
  await third.s3lfs('checkout', '--all');
  for (const each of [second, third]) each.expectFiles({ a: 'a', b: 'b' });
});
