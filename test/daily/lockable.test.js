import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sha256 } from '../support/data.js';
import { PROJECT } from '../support/world.js';
import { ART, createStudio, listedUnder, publish } from './studio.js';

const HERO = 'art/hero.psd';
const createLocking = () =>
  createStudio({ files: { ...ART, 'art/free.png': 'free' }, settings: 'lockable: ["*.psd"]\n' });
const isWritable = (clone, path = HERO) => (fs.statSync(clone.path(path)).mode & 0o200) !== 0;
const lockedPaths = async (clone) => (await clone.json('locks')).locks.map(({ path }) => path);

test('a lockable file is read-only until it is locked, and a push of its edit hands it on', async () => {
  const { ana, ben } = await createLocking();
  expect([isWritable(ana), isWritable(ben), isWritable(ben, 'art/free.png')]).toEqual([false, false, true]);
  await ana.s3lfs('lock', HERO, 'art/rock.psd', 'art/free.png');
  expect(isWritable(ana)).toBe(true);
  ana.write({ [HERO]: 'hero 2', 'art/free.png': 'free 2' });
  await ana.s3lfs('commit', '-m', 'paint');
  expect(isWritable(ana)).toBe(true);
  expect(listedUnder((await ana.git('push')).stderr, /released your locks/)).toEqual([HERO]);
  expect([isWritable(ana), await lockedPaths(ben)]).toEqual([false, ['art/free.png', 'art/rock.psd']]);

  expect(await ben.attempt('lock', HERO)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('s3lfs pull'),
  });
  expect([isWritable(ben), await lockedPaths(ben)]).toEqual([false, ['art/free.png', 'art/rock.psd']]);
  await ben.s3lfs('pull');
  expect(isWritable(ben)).toBe(false);
  await ben.s3lfs('lock', HERO);
  expect([isWritable(ben), await ben.porcelain()]).toEqual([true, []]);

  expect((await ana.json('unlock', '--all')).unlocked).toEqual(['art/free.png', 'art/rock.psd']);
  expect([isWritable(ana, 'art/rock.psd'), await lockedPaths(ana)]).toEqual([false, [HERO]]);
});

test.for([['merge'], ['merge', '--squash']])(
  'the next holder must have the version from another branch, as by git %s',
  async (merge) => {
    const { ana, ben } = await createLocking();
    await ana.git('switch', '-c', 'feature');
    await ana.s3lfs('lock', HERO);
    await ana.save({ [HERO]: 'hero 2' });
    await ana.git('push', '-u', 'origin', 'feature');
    const refusal = {
      code: 1,
      stderr: expect.stringMatching(/Test has published a newer version, in origin\/feature/),
    };
    expect(await ben.attempt('lock', HERO)).toMatchObject(refusal);
    await ben.s3lfs('lock', '--force', HERO);
    await ben.s3lfs('unlock', HERO);
    expect(await ben.attempt('lock', HERO)).toMatchObject(refusal);
    await ben.git(...merge, 'origin/feature');
    await ben.commit();
    await ben.s3lfs('lock', HERO);
  },
);

test('a rejected push, or a further edit, keeps the lock', async () => {
  const { ana, ben, remote } = await createLocking();
  await ana.s3lfs('lock', HERO);
  await ana.save({ [HERO]: 'hero 2' });
  remote.write({ 'hooks/pre-receive': '#!/bin/sh\nexit 1\n' });
  fs.chmodSync(remote.path('hooks/pre-receive'), 0o755);
  expect((await ana.tryGit('push')).code).toBe(1);
  remote.delete('hooks/pre-receive');
  await publish(ben, { 'src/ben.py': 'code' });
  await ana.git('pull', '--rebase');
  expect(await lockedPaths(ana)).toEqual([HERO]);

  ana.write({ [HERO]: 'hero 3' });
  expect(listedUnder((await ana.git('push')).stderr, /kept your locks/)).toEqual([HERO]);
  await publish(ana, {});
  expect(await lockedPaths(ana)).toEqual([]);
});

test('unlock refuses edits that are on disk, staged, stashed, committed or in another work tree, unless forced', async () => {
  const { ana, folder } = await createLocking();
  await ana.s3lfs('lock', HERO);
  const expectRefusal = async () =>
    expect(await ana.attempt('unlock', '--all')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('not pushed'),
    });
  ana.write({ [HERO]: 'hero 2' });
  for (const step of [['status'], ['add', HERO], ['stash'], ['stash', 'pop'], ['commit', '-m', 'x']]) {
    await ana.s3lfs(...step);
    await expectRefusal();
  }
  await ana.git('reset', '--hard', 'origin/main');
  await ana.git('worktree', 'add', '../linked');
  folder('linked').write({ [HERO]: 'elsewhere' });
  await expectRefusal();
  await ana.s3lfs('unlock', '--force', HERO);
  expect(await lockedPaths(ana)).toEqual([]);
});

test('for other paths, lock and unlock only warn', async () => {
  const { ana, ben } = await createStudio();
  await publish(ben, { [HERO]: 'hero 2' });
  expect(
    listedUnder((await ana.s3lfs('lock', HERO, 'art/rock.psd')).stderr, /warning: there is a newer/),
  ).toEqual([HERO]);
  await ana.save({ 'art/rock.psd': 'rock 2' });
  expect(listedUnder((await ana.s3lfs('unlock', 'art')).stderr, /warning: .*not pushed/)).toEqual([
    'art/rock.psd',
  ]);
  expect((await ana.attempt('lock', 'art/upstream.psd')).stderr).toContain('s3lfs pull');
});

test("status and both kinds of commit name others' locks on edits, offline, from the last list seen", async () => {
  const { ana, ben, server } = await createStudio();
  await ben.s3lfs('lock', HERO, 'art/rock.psd');
  await ana.s3lfs('locks');
  const { requests } = await server.measure(async () => {
    ana.write({ [HERO]: 'hero 2' });
    expect((await ana.s3lfs('status')).stdout).toContain(
      `changed  ${HERO}  (locked by Ben <ben@example.com>)\n`,
    );
    expect(listedUnder((await ana.s3lfs('commit', '-m', 'x')).stderr, /locked by Ben/)).toEqual([HERO]);
    expect(listedUnder((await ana.save({ [HERO]: 'hero 3' })).stderr, /locked by Ben/)).toEqual([HERO]);
  });
  expect(requests).toEqual([]);
});

test('a file is writable again once it is no longer lockable, or no longer tracked', async () => {
  const { ana, ben } = await createLocking();
  await ana.s3lfs('remove', HERO);
  expect(isWritable(ana)).toBe(true);
  await publish(ana, { '.s3lfsconfig': '' });
  await ben.git('pull');
  expect([isWritable(ana, 'art/rock.psd'), isWritable(ben, 'art/rock.psd')]).toEqual([true, true]);
});

test('a handover in its first format, of a commit that is on no branch, refuses the lock until it is forced', async () => {
  const { ana, bucket } = await createLocking();
  await bucket.put(
    `project/handovers/${sha256(HERO)}`,
    fs.readFileSync(join(PROJECT, 'test/fixtures/handover.json')),
  );
  expect((await ana.attempt('lock', HERO)).stderr).toMatch(
    /Cy has published a newer version, in commit 0123456789ab/,
  );
  await ana.s3lfs('lock', '--force', HERO);
  await publish(ana, { [HERO]: 'hero 2' });
  await ana.s3lfs('lock', HERO);
});

test('a new file is writable until it is committed, and so is an edit that comes back from a stash', async () => {
  const { ana } = await createLocking();
  fs.chmodSync(ana.path(HERO), 0o644);
  ana.write({ [HERO]: 'hero 2', 'art/new.psd': 'new' });
  for (const command of [['stash'], ['stash', 'pop'], ['add', 'art/new.psd']]) await ana.s3lfs(...command);
  expect([isWritable(ana), isWritable(ana, 'art/new.psd')]).toEqual([true, true]);
  await ana.git('commit', '-m', 'new');
  expect([isWritable(ana), isWritable(ana, 'art/new.psd')]).toEqual([true, false]);
});
