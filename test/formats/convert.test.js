import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { sha256 } from '../support/data.js';
import { createFromFixture, fixture, hashesIn } from '../support/fixtures.js';
import { createTeam, MANIFEST } from '../support/world.js';

test('upgrade moves no data, --repack converts the entries, and old commits and branches keep working', async () => {
  const { repo, server, bucket, expected } = await createFromFixture('python-flat');
  await repo.s3lfs('install');
  await repo.s3lfs('checkout', 'data/photo.jpg', '1e3');
  await repo.git('config', 's3lfs.include', 'photo.jpg, 1e3');
  await repo.s3lfs('track', 'data/photo.jpg', '1e3');
  await repo.commit();
  await repo.git('switch', '-c', 'old');
  await repo.save({ 'data/photo.jpg': 'on the old branch' });
  await repo.git('switch', 'main');

  expect((await server.measure(() => repo.s3lfs('upgrade'))).requests).toEqual([]);
  expect((await repo.gitText('diff')).match(/^[+-](?![+-]| +#~).*/gm)).toEqual(['+format: 2']);
  await repo.save({ '1e3': 'packed now' });
  expect(repo.entries()['1e3']).toEqual({ sha256: sha256('packed now'), size: 10 });
  await repo.s3lfs('upgrade', '--repack');
  await repo.commit();
  await repo.s3lfs('push');
  const repacked = await repo.clone('repacked');
  const { requests } = await server.measure(() => repacked.s3lfs('checkout', '--all'));
  expect(requests.filter(({ key }) => key.includes('/assets/'))).toEqual([]);
  expect(hashesIn(repacked, expected)).toEqual({ ...expected, '1e3': sha256('packed now') });

  await repo.git('merge', 'old');
  await repo.s3lfs('push');
  expect(await bucket.keys()).toContain(`team/project/assets/${sha256('on the old branch')}/data/photo.jpg`);
  const clone = await repo.clone();
  await clone.s3lfs('sync');
  clone.expectFiles({ 'data/photo.jpg': 'on the old branch', '1e3': 'packed now' });
  await clone.git('checkout', await clone.gitText('rev-list', '--max-parents=0', 'HEAD'));
  await clone.s3lfs('sync');
  expect(hashesIn(clone, expected)).toEqual(expected);
});

test('migrate turns JSON into YAML, and shard writes the files that Python does', async () => {
  const { repo, expected } = await createFromFixture('python-json-manifest');
  await repo.s3lfs('migrate', '--force');
  expect(repo.exists('.s3_manifest.json')).toBe(false);
  const flat = repo.text(MANIFEST);
  await repo.s3lfs('shard', '--force');
  const theirs = Object.keys(fixture('python-sharded').repository).filter((path) => path.includes('/'));
  expect(
    readdirSync(repo.path('.s3lfs_manifest'))
      .map((name) => `.s3lfs_manifest/${name}`)
      .sort(),
  ).toEqual(theirs.sort());
  expect(repo.text(MANIFEST)).toMatch(/^manifest_format: sharded$/m);
  await repo.commit();
  expect((await repo.s3lfs('diff', 'HEAD~', 'HEAD')).stdout).toBe('');
  await repo.s3lfs('checkout', '--all');
  expect(hashesIn(repo, expected)).toEqual(expected);
  await repo.s3lfs('shard', '--undo');
  expect([repo.text(MANIFEST), repo.exists('.s3lfs_manifest')]).toEqual([flat, false]);
});

async function shardedTeam() {
  const team = await createTeam({ top: 'top', 'art/a': 'a', 'art/b': 'b', 'audio/c': 'c' });
  await team.ana.s3lfs('shard');
  await team.ana.commit();
  await team.ana.git('push');
  await team.ben.git('pull');
  return team;
}

test('a command on one folder reads and writes one shard', async () => {
  const { ana } = await shardedTeam();
  const broken = { '.s3lfs_manifest/audio.yaml': '[', '.s3lfs_manifest/_root.yaml': '[' };
  ana.write({ ...broken, 'art/a': 'edited' });
  expect(await ana.porcelain('art')).toEqual(['M art/a']);
  for (const command of ['track art', 'checkout art/*', 'cat art/a', 'remove art/b'])
    await ana.s3lfs(...command.split(' '));
  expect((await ana.s3lfs('ls', 'art')).stdout).toBe('art/a\n');
  ana.expectFiles(broken);
  expect(await ana.attempt('ls')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/\.s3lfs_manifest\/\w+\.yaml, line 1/),
  });
});

test('shards merge by entry, and their conflicts are settled as usual', async () => {
  const { ana, ben } = await shardedTeam();
  await ana.save({ 'art/a': 'ana a', top: 'ana top' });
  await ana.git('push');
  await ben.save({ 'art/b': 'ben b', top: 'ben top' });
  expect((await ben.tryGit('pull')).code).toBe(1);
  await ben.s3lfs('checkout', '--theirs', 'top');
  await ben.git('commit', '--no-edit');
  await ben.git('push');
  await ana.git('pull');
  ana.expectFiles({ 'art/a': 'ana a', 'art/b': 'ben b', top: 'ana top' });
});

test.each(['--no-sparse-index', '--sparse-index'])(
  'with %s, shards that are not on disk are read and committed',
  async (kind) => {
    const { ana, ben } = await shardedTeam();
    await ben.git('sparse-checkout', 'set', '--cone', kind, 'art');
    await ben.s3lfs('sync');
    ben.expectFiles({ '.s3lfs_manifest': undefined, audio: undefined, 'art/a': 'a' });
    await ana.save({ 'art/a': 'ana a' });
    await ana.git('push');
    await ben.git('pull');
    ben.expectFiles({ 'art/a': 'ana a' });
    ben.write({ 'art/b': 'ben b' });
    await ben.git('commit', '--allow-empty', '-m', 'edit');
    expect(await ben.gitText('status', '--porcelain')).toBe('');
    await ben.git('push');
    await ana.git('pull');
    ana.expectFiles({ 'art/a': 'ana a', 'art/b': 'ben b', 'audio/c': 'c', top: 'top' });
  },
);
