import { spawnSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ART, createStudio, EDITS, publish } from '../daily/studio.js';
import { onWindows, PROJECT } from '../support/world.js';

const [FIRST, SECOND] = ['ada0c2f', '46399e5'];
const lacks = (commit) =>
  onWindows || spawnSync('git', ['cat-file', '-e', commit], { cwd: PROJECT }).status !== 0;

/** Builds a release, and clones with it. Its commands are then `released(...)`. */
async function cloneWith(commit, { folder }) {
  const release = folder('release');
  const unpack =
    'mkdir release; git -C "$0" archive "$1" src hooks scripts package.json tsconfig.json | tar -x -C release';
  await folder('.').succeed('sh', ['-ec', unpack, PROJECT, commit]);
  symlinkSync(join(PROJECT, 'node_modules'), release.path('node_modules'));
  await release.succeed(process.execPath, ['scripts/build.js']);
  const run = (place, args) => place.succeed(process.execPath, [release.path('dist/s3lfs.cjs'), ...args]);
  await run(folder('.'), ['clone', 'remote.git', 'old']);
  return Object.assign(folder('old'), { released: (...args) => run(folder('old'), args) });
}

test.skipIf(lacks(FIRST))('a teammate on the first release reads and writes the same manifest', async () => {
  const team = await createStudio();
  const [{ ana }, old] = [team, await cloneWith(FIRST, team)];
  old.expectFiles(ART);
  expect((await old.s3lfs('status')).stderr).toContain('another release');
  await publish(old, { 'art/rock.psd': 'rock 2' });
  await ana.save({ 'art/hero.psd': 'hero 2', 'art/tree.psd': 'tree 2' });
  await ana.git('pull');
  await ana.git('push');
  await old.git('pull');
  for (const clone of [ana, old]) clone.expectFiles(EDITS);
});

test.skipIf(lacks(SECOND))(
  'a move, a lock, a stash and a snapshot of the second release carry over',
  async () => {
    const team = await createStudio({ settings: 'lockable: [hero.psd]\n' });
    const [{ ana, bucket }, old] = [team, await cloneWith(SECOND, team)];
    await old.released('copy', bucket.name, 'moved', '--switch');
    await old.released('commit', '-m', 'move');
    await old.git('push');
    await old.released('lock', 'art/hero.psd');
    old.write({ 'art/rock.psd': 'rock 2' });
    await old.released('stash');
    old.write({ 'art/hero.psd': 'hero 2', 'art/tree.psd': 'tree 2' });
    await old.released('commit', '-m', 'hero', 'art/hero.psd');
    for (const key of await bucket.keys('project/')) await bucket.delete(key);

    await old.s3lfs('install');
    expect(await old.porcelain()).toEqual(['M art/tree.psd']);
    expect((await old.git('push')).stderr).toContain('released your locks');
    await old.s3lfs('stash', 'pop');
    old.expectFiles(EDITS);
    await ana.git('pull');
    ana.expectFiles({ ...ART, 'art/hero.psd': 'hero 2' });
    expect((await ana.json('verify', '--history', '--deep')).checked).toBe(7);
  },
);

test.skipIf(lacks(SECOND))(
  'the second release asks for an upgrade at format 3, and its cleanup harms nothing',
  async () => {
    const team = await createStudio();
    const [{ ana, bucket }, old] = [team, await cloneWith(SECOND, team)];
    await ana.s3lfs('upgrade', '--format', '3', '--repack');
    await publish(ana, EDITS);
    const own = async () => (await bucket.keys()).filter((key) => /-3[/.]/.test(key));
    const before = await own();
    await old.released('cleanup', '--current', '--force', '--grace', '0', '--sole-owner');
    await old.tryGit('pull');
    await expect(old.released('checkout', '--all')).rejects.toThrow(/format 3[^]*upgrade s3lfs/);
    old.expectFiles(ART);
    expect(await own()).toEqual(before);
    await old.s3lfs('sync');
    old.expectFiles(EDITS);
  },
);
