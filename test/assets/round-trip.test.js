import { chmodSync, statSync, utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { csv, KiB, manyFiles, MiB, noise, sha256 } from '../support/data.js';
import { createClones, createRepository, createWorld, MANIFEST, onWindows } from '../support/world.js';

test('a fresh clone gets every file back, and git holds none of them', async () => {
  const files = {
    'art/hero.psd': noise(9 * MiB),
    'art/sub/table.csv': csv(3 * MiB),
    'art/empty': '',
    'intro.mov': noise(5),
  };
  const { repo, server } = await createRepository(files);
  await repo.commit('in git at first');
  const { stdout } = await repo.s3lfs('track', 'art', 'intro.mov');
  expect(stdout).toMatch(/^Tracked 4 files \(12\.0 MiB\): uploaded 9\.\d MiB, reused 0 B \(\d+\.\d s\)\n$/);
  expect(repo.text(MANIFEST)).toContain(`\n  intro.mov: {sha256: ${sha256(noise(5))}, size: 5}\n`);
  await repo.commit();
  expect(await repo.gitText('ls-files')).toBe(`.gitignore\n${MANIFEST}\n.s3lfsconfig`);

  const clone = await repo.clone();
  await clone.s3lfs('checkout', '--all');
  clone.expectFiles(files);
  expect(await clone.gitText('status', '--porcelain')).toBe('');

  const idle = await server.measure(async () => {
    await clone.s3lfs('checkout', '--all');
    await clone.s3lfs('track', 'art');
    return clone.json('status', '--metrics');
  });
  expect(idle.requests).toEqual([]);
  expect(idle.result.metrics.stages.hashing.tasks).toBe(0);
});

test('a folder serves as the store, and nothing is written to one that init did not prepare', async () => {
  const world = await createWorld();
  const repo = await world.gitRepository();
  const files = { ...manyFiles('small', 40, KiB), 'big.bin': noise(9 * MiB) };
  repo.write(files);
  await repo.s3lfs('init', '../my store', 'game');
  await repo.s3lfs('track', 'small', 'big.bin');
  await repo.commit();
  const clone = await repo.clone();
  await clone.s3lfs('checkout', '--all');
  clone.expectFiles(files);
  expect(world.server.requests).toEqual([]);

  world.folder('my store').delete('.s3lfs-store');
  repo.write({ 'more.bin': 'more' });
  expect(await repo.attempt('track', 'more.bin')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('mount it'),
  });
});

test.skipIf(onWindows)('the executable bit is versioned, and changing it downloads nothing', async () => {
  const { repo, server } = await createRepository({ bake: 'tool' });
  chmodSync(repo.path('bake'), 0o755);
  await repo.s3lfs('track', 'bake');
  await repo.commit();
  const clone = await repo.clone();
  await clone.s3lfs('checkout', 'bake');
  expect(statSync(clone.path('bake')).mode & 0o100).toBe(0o100);

  chmodSync(repo.path('bake'), 0o644);
  expect(await repo.porcelain()).toEqual(['M bake']);
  await repo.s3lfs('track', '--modified');
  await repo.commit();
  await clone.git('pull', '-q');
  expect((await server.measure(() => clone.s3lfs('checkout', '--all'))).requests).toEqual([]);
  expect(statSync(clone.path('bake')).mode & 0o111).toBe(0);
});

test('status tells the five states apart, and each command respects them', async () => {
  const { repo, clone } = await createClones({
    'd/clean': '1',
    'd/edited': '2',
    'd/gone': '3',
    'd/old': '4',
    'd/both': '5',
  });
  await clone.s3lfs('checkout', '--all');
  repo.write({ 'd/old': 'theirs', 'd/both': 'theirs too' });
  await repo.s3lfs('track', '--modified');
  await repo.commit();
  await clone.git('pull', '-q');
  clone.write({ 'd/edited': 'mine', 'd/both': 'mine too', 'd/new': '6' });
  clone.delete('d/gone');
  expect(await clone.porcelain('--all')).toEqual([
    'C d/both',
    '  d/clean',
    'M d/edited',
    'D d/gone',
    '? d/new',
    'S d/old',
  ]);

  const refused = await clone.attempt('checkout', '--all');
  expect(refused).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('edits\n  d/both\n  d/edited\nhint:'),
  });
  clone.expectFiles({ 'd/edited': 'mine', 'd/both': 'mine too', 'd/gone': '3', 'd/old': 'theirs' });

  expect((await clone.json('track', '--modified')).tracked).toEqual(['d/edited']);
  await clone.s3lfs('checkout', '--force', 'd/both');
  clone.expectFiles({ 'd/both': 'theirs too' });
  clone.delete('d/clean');
  expect(await clone.json('track', '--all')).toMatchObject({ tracked: ['d/new'], pruned: ['d/clean'] });
  expect(await clone.porcelain()).toEqual([]);
});

test.each(['kept', 'lost'])('a stale file is never recorded as an edit, with the state %s', async (state) => {
  const { repo, clone } = await createClones({ 'a.bin': 'first' });
  await clone.s3lfs('checkout', '--all');
  repo.write({ 'a.bin': 'second' });
  await repo.s3lfs('track', 'a.bin');
  await repo.commit();
  await clone.git('pull', '-q');
  if (state === 'lost') clone.delete('.git/s3lfs');
  await clone.s3lfs('track', '--all');
  expect((await clone.s3lfs('track', 'a.bin')).stderr).toContain('out of date');
  expect(clone.entries()['a.bin'].sha256).toBe(sha256('second'));
});

test('an edit that keeps the size and the modification time is noticed', async () => {
  const { repo } = await createRepository({ 'a.bin': 'one' });
  utimesSync(repo.path('a.bin'), 1000, 1000);
  await repo.s3lfs('track', 'a.bin');
  repo.write({ 'a.bin': 'two' });
  utimesSync(repo.path('a.bin'), 1000, 1000);
  expect(await repo.porcelain()).toEqual(['M a.bin']);
});

test('a file that was there before its entry is kept', async () => {
  const { clone } = await createClones({ 'a.bin': 'theirs' });
  clone.write({ 'a.bin': 'only here' });
  expect((await clone.attempt('checkout', '--all')).code).toBe(1);
  clone.expectFiles({ 'a.bin': 'only here' });
});

test('track --all in a clone that has checked nothing out drops no entry', async () => {
  const { clone } = await createClones({ 'd/a.bin': 'a' });
  expect((await clone.s3lfs('track', '--all')).stderr).toContain('never checked out');
  expect(Object.keys(clone.entries())).toEqual(['d/a.bin']);
});

test('a file can become a folder', async () => {
  const { repo } = await createClones({ scene: 'one file' });
  repo.delete('scene');
  repo.write({ 'scene/part': 'a part' });
  await repo.s3lfs('track', 'scene');
  expect(Object.keys(repo.entries())).toEqual(['scene/part']);
});
