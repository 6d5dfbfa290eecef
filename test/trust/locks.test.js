import * as fs from 'node:fs';
import { expect, test } from 'vitest';
import { createStudio, publish } from '../daily/studio.js';
import { manyFiles } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { MANIFEST, onWindows } from '../support/world.js';

const [HERO, ROCK] = ['art/hero.psd', 'art/rock.psd'];
const lockable = { settings: 'lockable: ["*.psd"]\n', server: {} };
const holders = async (clone) => (await clone.json('locks')).locks.map(({ path, name }) => `${path} ${name}`);
const lockKeys = async (bucket, prefix) =>
  (await bucket.keys(`${prefix}/locks/`)).filter((key) => !key.endsWith('probe'));

test.for(['heed', 'ignore', 'refuse'])(
  "a release that is tried again spares the next holder's lock, on a store whose deletes %s conditions",
  async (deleteConditions) => {
    const { ana, ben, server } = await createStudio({ ...lockable, server: { deleteConditions } });
    const releases = [() => ana.s3lfs('unlock', HERO), () => publish(ana, { [HERO]: 'edit' })];
    for (const release of releases) {
      await ana.s3lfs('lock', HERO);
      const loseAnswer = async (answer, response) => {
        const reply = await answer();
        if (reply.status >= 400) return reply;
        server.heal();
        await ben.s3lfs('lock', '--force', HERO);
        faults.reset(answer, response);
      };
      server.inject(/^DELETE .*locks\//, loseAnswer);
      await release();
      expect(await holders(ana)).toEqual([`${HERO} Ben`]);
      await ben.s3lfs('unlock', HERO);
    }
  },
);

test('a lock that changes hands while it is being broken stays', async () => {
  const { ana, ben, server } = await createStudio({ ...lockable, server: { deleteConditions: 'heed' } });
  await ben.s3lfs('lock', HERO);
  const again = () => ben.s3lfs('unlock', HERO).then(() => ben.s3lfs('lock', HERO));
  server.inject(/^DELETE .*locks\//, faults.after(again), { times: 1 });
  await ana.s3lfs('unlock', '--force', HERO);
  expect(await holders(ana)).toEqual([`${HERO} Ben`]);
});

test('a push hands its version over even if it keeps the lock', async () => {
  const { ana, ben } = await createStudio(lockable);
  await ana.git('switch', '-c', 'topic');
  await ana.s3lfs('lock', HERO);
  await ana.save({ [HERO]: 'published' });
  ana.write({ [HERO]: 'more' });
  expect((await ana.git('push', 'origin', 'topic')).stderr).toContain('kept your locks');
  await ben.s3lfs('unlock', '--force', HERO);
  expect(await ben.attempt('lock', HERO)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('origin/topic'),
  });
});

test.skipIf(onWindows).for(['SIGINT', 'SIGKILL'])(
  'a lock that was never granted is not held after %s',
  async (signal) => {
    const { ana, ben, bucket } = await createStudio(lockable);
    await publish(ben, { 'src/main.py': 'more' });
    await ben.s3lfs('lock', HERO);
    await publish(ben, { [HERO]: 'newer' });
    await ana.git('config', 'remote.origin.uploadpack', `kill -${signal.slice(3)} $(cat ../pid); false`);
    const stopped = ana.attempt('lock', HERO);
    ana.write({ '../pid': String(stopped.child.pid) });
    expect((await stopped).code).not.toBe(0);
    if (signal === 'SIGINT') expect(await lockKeys(bucket, 'project')).toEqual([]);
    await ana.git('config', '--unset', 'remote.origin.uploadpack');
    expect(await ana.attempt('lock', HERO)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('not locked'),
    });
    expect(await holders(ben)).toEqual([]);
  },
);

test('locks that are taken side by side in one clone are all known there, and a second try keeps one', async () => {
  const { ana, ben } = await createStudio(lockable);
  const paths = [HERO, ROCK, 'art/tree.psd'];
  await Promise.all([...paths.map((path) => ana.s3lfs('lock', path)), ana.s3lfs('locks')]);
  await ana.s3lfs('sync');
  expect(paths.filter((path) => !(fs.statSync(ana.path(path)).mode & 0o200))).toEqual([]);
  fs.chmodSync(ben.path(HERO), 0o644);
  await ben.save({ [HERO]: 'trespass' });
  await ben.git('push', '--no-verify');
  expect((await ana.s3lfs('lock', HERO)).stderr).toContain('there is a newer version');
  expect(await holders(ben)).toHaveLength(3);
});

test('a switch carries the locks of its day, and a lock is taken in the one store that the team uses', async () => {
  const { ana, ben, bucket } = await createStudio(lockable);
  const move = () => ana.s3lfs('copy', bucket.name, 'new', '--switch');
  await ben.s3lfs('lock', HERO);
  await move();
  await ana.s3lfs('lock', ROCK);
  expect((await ben.attempt('lock', ROCK)).stderr).toContain('locked by Test');
  await ana.git('checkout', MANIFEST);
  await ben.s3lfs('unlock', HERO);
  await ana.s3lfs('lock', HERO);
  await ana.s3lfs('unlock', ROCK);
  await move();
  await ana.git('commit', '-qam', 'move');
  await ana.git('push');
  expect(await holders(ana)).toEqual([`${HERO} Test`]);

  await ben.s3lfs('lock', ROCK);
  await ben.s3lfs('unlock', ROCK);
  await move();
  expect(await holders(ana)).toEqual([`${HERO} Test`]);
});

test('commands cost a listing and the locks that have changed or are named, and a push of one edit twelve requests', async () => {
  const files = { [HERO]: 'hero', ...manyFiles('props', 60, 10) };
  const { ana, ben, server } = await createStudio({ ...lockable, files });
  await ben.s3lfs('lock', 'props');
  const cost = async (action) => (await server.measure(action)).requests.length;
  await ana.s3lfs('lock', HERO);
  expect(await cost(() => ana.s3lfs('unlock', HERO))).toBeLessThanOrEqual(4);
  await ana.s3lfs('pull');
  expect(await cost(() => ana.s3lfs('pull'))).toBe(1);
  await ben.s3lfs('lock', HERO);
  expect(await cost(() => ana.s3lfs('locks'))).toBe(2);
  await ben.save({ [HERO]: 'edit' });
  await ben.git('push');
  await ben.s3lfs('lock', HERO);
  await ben.save({ [HERO]: 'again' });
  expect(await cost(() => ben.git('push'))).toBeLessThanOrEqual(12);
  expect(await holders(ana)).toHaveLength(60);
});

test('an unlock reads no commit from before its lock', async () => {
  const { ana } = await createStudio(lockable);
  const early = ana.with({ GIT_COMMITTER_DATE: '2020-01-01T00:00:00Z' });
  await early.save({ 'art/new.psd': 'new' });
  await early.s3lfs('add', 'art/new.psd');
  await early.commit();
  await early.git('commit', '--allow-empty', '-m', 'later');
  await ana.git('push');
  await ana.s3lfs('lock', HERO);
  const first = await ana.gitText('rev-parse', `origin/main~3:${MANIFEST}`);
  fs.rmSync(ana.path(`.git/objects/${first.slice(0, 2)}/${first.slice(2)}`));
  const tree = await ana.gitText('rev-parse', 'origin/main~3^{tree}');
  fs.rmSync(ana.path(`.git/objects/${tree.slice(0, 2)}/${tree.slice(2)}`));
  expect((await ana.json('unlock', HERO)).unlocked).toEqual([HERO]);
});
