import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { expect, test } from 'vitest';
import { createGame, DOORS, picture, save, SCRIPT, share, WALL, withMeta } from '../studio/game.js';
import { KiB, noise, sha256 } from '../support/data.js';
import { createTeam } from '../support/world.js';
import { startApp } from './running.js';

const ROCK = 'Assets/New/rock.tga';
/** The limit holds in a user namespace of its own. */
const FEW_WATCHES = [
  'unshare',
  '-r',
  'sh',
  '-c',
  'echo 2 > /proc/sys/user/max_inotify_watches && exec "$@"',
  'sh',
];
const canLimitWatches = spawnSync(FEW_WATCHES[0], [...FEW_WATCHES.slice(1), 'true']).status === 0;

test.for(DOORS)(
  'through the door %s, every save outlasts git clean, a reset and its work tree',
  async (door) => {
    const { ana, ben, folder } = await createGame(door);
    await ana.git('worktree', 'add', '-q', '../linked');
    const linked = folder('linked');
    const app = await startApp(linked);
    const rock = withMeta({ [ROCK]: picture('rock') });
    save(linked, { [WALL]: picture('first'), [SCRIPT]: 'class Mine {}\n', ...rock });
    await app.waitFor(() => app.savesOf(`${ROCK}.meta`)).toHaveLength(1);
    await app.waitFor(() => app.savesOf(WALL)).toHaveLength(1);
    linked.write({ [WALL]: picture('second') });
    await app.waitFor(() => app.savesOf(WALL)).toEqual([sha256(picture('second')), sha256(picture('first'))]);
    expect(await app.savesOf('')).toEqual([]);

    await linked.git('reset', '-q', '--hard');
    await linked.git('clean', '-qfdx');
    await app.waitFor(() => app.savesOf('')).toHaveLength(4);
    await app.act('bringBack', { paths: [WALL], at: `~save-${sha256(picture('first'))}` });
    linked.expectFiles({ [WALL]: picture('first') });
    await app.stop();
    await ana.git('worktree', 'remove', '--force', '../linked');

    await share(ben, { [WALL]: picture('newer') });
    await ana.s3lfs('pull');
    save(ana, { [SCRIPT]: 'not saved yet\n' });
    const { stderr } = await ana.s3lfs('restore', '--saved', WALL, ROCK, SCRIPT);
    ana.expectFiles({ [WALL]: picture('first'), [SCRIPT]: 'class Mine {}\n', ...rock });
    expect(stderr).toMatch(/kept the edits[^]*Player\.cs[^]*committed since that save[^]*wall\.tga/);
    expect(ana.exists(`.git/s3lfs/saves/${sha256('not saved yet\n')}`)).toBe(true);
    expect(await ana.attempt('restore', '--saved', 'Assets/Props/old.tga')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('only while `s3lfs app` runs'),
    });
  },
);

test("saves keep to their size, pass over an engine's cache, go with a purge, and are checked", async () => {
  const { ana } = await createTeam({ 'art/a': 'a', 'art/b': 'b' });
  fs.appendFileSync(ana.path('.git/info/exclude'), '/Library/\n');
  ana.write({ 'Library/cache': 'old', 'art/b': noise(100 * KiB, 'b') });
  const app = await startApp(ana.with({ S3LFS_SAVES_SIZE: '350KiB' }));
  const versions = [1, 2, 3].map((seed) => noise(100 * KiB, seed));
  for (const version of versions) {
    ana.write({ 'art/a': version, 'Library/cache': version.subarray(9) });
    await app.waitFor(async () => (await app.savesOf('art/a'))[0]).toBe(sha256(version));
  }
  expect([
    (await app.savesOf('art/a')).length,
    (await app.savesOf('art/b')).length,
    await app.savesOf('Library/cache'),
  ]).toEqual([2, 1, []]);
  ana.write({ 'art/b': noise(400 * KiB) });
  await app
    .waitFor(async () => (await app.ask('pulse')).problems)
    .toMatchObject([{ paths: ['art/b'], details: expect.stringContaining('saves_size') }]);
  await app.act('submit', { paths: ['art/a'], message: 'Secret' });
  await app.stop();

  ana.write({ [`.git/s3lfs/saves/${sha256(noise(100 * KiB, 'b'))}`]: 'damaged' });
  expect((await ana.attempt('restore', '--saved', 'art/b')).stderr).toContain('damaged');
  ana.expectFiles({ 'art/b': noise(400 * KiB) });
  await ana.s3lfs('purge', 'art/a', '--force');
  expect(fs.readdirSync(ana.path('.git/s3lfs/saves'))).not.toEqual(
    expect.arrayContaining([expect.toBeOneOf(versions.map(sha256))]),
  );
});

test.skipIf(!canLimitWatches)('with too few watches, it says so, and still keeps a save', async () => {
  const { ana } = await createTeam({ 'art/one/a': 'a', 'art/two/b': 'b' });
  const app = await startApp(ana, undefined, FEW_WATCHES);
  await app
    .waitFor(async () => (await app.ask('pulse')).problems)
    .toMatchObject([{ details: expect.stringContaining('max_user_watches') }]);
  ana.write({ 'art/two/b': 'saved' });
  await app.waitFor(() => app.savesOf('art/two/b')).toEqual([sha256('saved')]);
});

test("an undo brings a conflict back as one, so no commit takes it over a teammate's version", async () => {
  const { ana, ben } = await createTeam({ 'art/a': 'first', 'art/b': 'b' });
  await ben.save({ 'art/a': 'theirs' });
  await ben.git('push', '-q');
  ana.write({ 'art/a': 'mine', 'art/b': 'mine too' });
  await ana.git('pull', '-q');
  const before = await ana.porcelain();
  const app = await startApp(ana);
  await app.act('discard', { paths: ['art/a', 'art/b'] });
  ana.expectFiles({ 'art/a': 'theirs' });
  await app.act('undo');
  expect([before, await ana.porcelain()]).toEqual(Array(2).fill(['C art/a', 'M art/b']));
});
