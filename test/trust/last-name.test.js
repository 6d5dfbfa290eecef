import * as fs from 'node:fs';
import { expect, test } from 'vitest';
import { ART, createStudio } from '../daily/studio.js';
import { manyFiles } from '../support/data.js';
import { faults } from '../support/s3-server.js';

const HERO = 'art/hero.psd';

/** The content that the command in a note gets back. */
async function savedIn(clone, { stderr }, path) {
  expect(stderr).toContain('saved');
  const [, revision] = /checkout --rev (\w+)/.exec(stderr);
  await clone.s3lfs('cache', '--prune');
  return (await clone.s3lfs('cat', `${revision}:${path}`)).stdout;
}

test('a pop keeps the edit of a file that the work tree has come to leave out', async () => {
  const { ana } = await createStudio();
  const ways = [
    [() => ana.s3lfs('evict', HERO), () => undefined],
    [() => ana.git('sparse-checkout', 'set', 'src'), () => ana.git('sparse-checkout', 'disable')],
    [
      () => ana.git('config', 's3lfs.exclude', 'art').then(() => ana.s3lfs('sync')),
      () => ana.git('config', '--unset', 's3lfs.exclude'),
    ],
  ];
  for (const [index, [leaveOut, takeIn]] of ways.entries()) {
    ana.write({ [HERO]: `edit ${index}` });
    await ana.s3lfs('stash');
    await leaveOut();
    expect((await ana.s3lfs('stash', 'pop')).stderr).toMatch(/wait for the next commit\n {2}art\/hero.psd/);
    await ana.s3lfs('cache', '--prune');
    await takeIn();
    await ana.s3lfs('checkout', HERO);
    ana.expectFiles({ [HERO]: `edit ${index}` });
    await ana.s3lfs('commit', '-m', 'keep');
  }
});

test('whatever drops the entry of a recorded version that is in no file saves it first', async () => {
  const { ana } = await createStudio();
  const drops = [
    () => ana.s3lfs('restore', HERO),
    () => ana.s3lfs('restore', '--staged', HERO),
    () => ana.s3lfs('rm', '--force', HERO),
    () => ana.s3lfs('remove', HERO),
    () => ana.git('reset', '--hard'),
    () => ana.git('checkout', '--', '.s3_manifest.yaml'),
  ];
  for (const [index, drop] of drops.entries()) {
    ana.write({ [HERO]: `edit ${index}` });
    await ana.s3lfs('track', HERO);
    await ana.s3lfs('evict', HERO);
    expect((await ana.attempt('rm', HERO)).code).toBe(1);
    expect(await savedIn(ana, await drop(), HERO), String(drop)).toBe(`edit ${index}`);
    expect((await ana.git('reset', '--hard')).stderr).not.toContain('saved');
    await ana.s3lfs('checkout', HERO);
  }

  ana.write({ 'art/new.psd': 'only in a snapshot' });
  await ana.s3lfs('add', 'art/new.psd');
  ana.delete('art/new.psd');
  expect(await savedIn(ana, await ana.s3lfs('track', '--all'), 'art/new.psd')).toBe('only in a snapshot');
});

test('a pop drops the stash that it applied, though another work tree has stashed meanwhile', async () => {
  const { ana, folder, server } = await createStudio({ server: {} });
  await ana.git('worktree', 'add', '../linked');
  const linked = folder('linked');
  ana.write({ [HERO]: 'edit' });
  await ana.s3lfs('stash', '-m', 'mine');
  await ana.s3lfs('push', '--all');
  for (const place of ['pending', 'cache']) fs.rmSync(ana.path(`.git/s3lfs/${place}`), { recursive: true });
  linked.write({ 'src/main.py': 'other work' });
  server.inject(
    /^GET .*packs/,
    faults.after(() => linked.git('stash', '-m', 'theirs')),
    { times: 1 },
  );
  await ana.s3lfs('stash', 'pop');
  ana.expectFiles({ [HERO]: 'edit' });
  expect(await ana.gitText('stash', 'list', '--format=%s')).toBe('On linked: theirs');
});

test('a version that a failed switch was to bring can later be saved as an edit', async () => {
  const { ana, ben, server } = await createStudio({ server: {} });
  await ben.git('switch', '-c', 'topic');
  await ben.save({ [HERO]: 'v2' });
  await ben.git('push', 'origin', 'topic');
  await ana.git('fetch');
  server.inject(/./, faults.status(403, 'ExpiredToken'));
  for (const branch of ['topic', 'main']) await ana.git('switch', branch);
  server.heal();
  ana.write({ [HERO]: 'v2' });
  expect((await ana.json('track', HERO)).tracked).toEqual([HERO]);
});

test('after git clean, only naming the assets deletes them', async () => {
  const files = { ...ART, ...manyFiles('art/props', 9, 10) };
  const { ana } = await createStudio({ files });
  await ana.git('clean', '-xdf');
  ana.write({ 'src/main.py': 'tweak' });
  const before = await ana.gitText('rev-parse', 'HEAD');
  for (const args of [
    ['commit', '-am', 'x'],
    ['commit', '-m', 'x', '.'],
    ['add', '.'],
    ['track', '--all'],
  ])
    expect(await ana.attempt(...args)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/12 of this work tree's 12 assets are missing[^]*`s3lfs sync`/),
    });
  expect([await ana.gitText('rev-parse', 'HEAD'), await ana.gitText('status', '--porcelain')]).toEqual([
    before,
    'M src/main.py',
  ]);
  expect((await ana.s3lfs('pull')).stderr).toMatch(/12 assets of this work tree are missing.*\n.*s3lfs sync/);
  await ana.s3lfs('sync');
  ana.expectFiles(files);

  ana.delete('art/props');
  ana.delete(HERO);
  expect((await ana.json('commit', '-am', 'ten of twelve')).committed).toHaveLength(10);
  await ana.git('reset', '--hard', 'HEAD~');
  ana.delete('art');
  expect((await ana.json('commit', '-m', 'all', 'art')).committed).toHaveLength(12);
});

test('a stash of a dropped entry pops beside the edit of its file', async () => {
  const { ana } = await createStudio();
  await ana.s3lfs('remove', HERO);
  ana.write({ [HERO]: 'edit', 'art/rock.psd': 'other' });
  await ana.s3lfs('stash');
  await ana.s3lfs('stash', 'pop');
  ana.expectFiles({ [HERO]: 'edit', 'art/rock.psd': 'other' });
  expect(Object.keys(ana.entries())).not.toContain(HERO);
});
