import { describe, expect, test } from 'vitest';
import { createStudio, listedUnder } from '../daily/studio.js';
import { CRATE, createGame, DOCK, DOORS, isWritable, picture, save, SCRIPT, share } from './game.js';

const refusal = (text) => ({
  code: expect.toSatisfy((code) => code > 0),
  stderr: expect.stringMatching(text),
});
const NO_KEYS = { AWS_ACCESS_KEY_ID: '', AWS_SECRET_ACCESS_KEY: '' };

describe.for(DOORS)('through the door %s', (door) => {
  /** The door's own command, if it has one. */
  const lock = (clone, path) =>
    door === 'manifest' ? clone.attempt('lock', path) : clone.tryGit('lfs', 'lock', path);

  test('a scene and a picture are locked in any spelling, and a push hands them over', async () => {
    const { ana, ben } = await createGame(door);
    const access = (clone) => [DOCK, CRATE].map((path) => isWritable(clone, path));
    expect(access(ana)).toEqual([false, false]);
    expect(
      (await ana.json('lock', DOCK.toLowerCase(), CRATE.toUpperCase().replaceAll('/', '\\'))).locked,
    ).toEqual([CRATE, DOCK]);
    expect(await lock(ben, DOCK.toUpperCase())).toMatchObject(refusal(/locked by Test/));
    await ana.save({ [DOCK]: 'by ana\n', [CRATE]: picture(1) });
    expect([access(ana), (await ana.json('status')).locks.length]).toEqual([[true, true], 2]);
    expect(listedUnder((await ana.git('push')).stderr, /released your locks/)).toEqual([CRATE, DOCK]);
    expect(access(ana)).toEqual([false, false]);

    for (const path of [DOCK, CRATE])
      expect(await lock(ben, path)).toMatchObject(refusal(/out of date.*\n?.*\n?.*s3lfs pull/));
    await ben.git('pull');
    expect(access(ben)).toEqual([false, false]);
    expect(await lock(ben, DOCK)).toMatchObject({ code: 0 });
    expect(access(ben)).toEqual([true, false]);
  });

  test('a file that is pushed to a branch is shown as held, until that merges', async () => {
    const { ana, ben } = await createGame(door);
    await ana.git('switch', '-c', 'feat');
    await ana.s3lfs('lock', DOCK, CRATE);
    await share(ana, { [DOCK]: 'by ana\n', [CRATE]: picture(1) }, 'origin', 'feat');
    expect((await ben.s3lfs('locks')).stdout).toBe(
      [CRATE, DOCK].map((path) => `${path}  Test  held until origin/feat merges\n`).join(''),
    );
    expect(await lock(ben, DOCK)).toMatchObject(refusal(/origin\/feat/));
    await ben.git('merge', '--squash', 'origin/feat');
    await share(ben, {});
    expect(await ben.json('locks')).toEqual({ locks: [], awaitingMerge: [] });
    expect(await lock(ben, DOCK)).toMatchObject({ code: 0 });
  });

  test('a release and main do not block each other, even if the release branched off before the setting', async () => {
    const { ana, ben } = await createGame(door);
    await ben.git('switch', '-c', 'release/1.0');
    await share(
      ben,
      { '.s3lfsconfig': ben.text('.s3lfsconfig').replace(/^separate_branches.*/m, '') },
      '-u',
      'origin',
      'HEAD',
    );
    await ana.s3lfs('lock', CRATE);
    await share(ana, { [CRATE]: picture('main') });
    await ana.s3lfs('lock', CRATE);

    expect(await lock(ben, CRATE)).toMatchObject({ code: 0 });
    expect((await ana.json('locks')).locks.map(({ name, branch }) => [name, branch]).sort()).toEqual([
      ['Ben', 'release/1.0'],
      ['Test', undefined],
    ]);
    expect(
      listedUnder((await share(ben, { [CRATE]: picture('hotfix') })).stderr, /released your locks/),
    ).toEqual([CRATE]);
    await ana.s3lfs('unlock', CRATE);
    expect(await lock(ana, CRATE)).toMatchObject({ code: 0 });
    await ana.git('switch', 'release/1.0');
    expect(isWritable(ana, CRATE)).toBe(false);

    await ben.git('switch', '-c', 'hotfix');
    expect(await lock(ben, CRATE)).toMatchObject({ code: 0 });
    const { stderr } = await share(ben, { [CRATE]: picture('for review') }, '-u', 'origin', 'HEAD');
    expect(listedUnder(stderr, /released your locks/)).toEqual([CRATE]);
    expect((await lock(ana, CRATE)).stderr).toMatch(/git merge origin\/hotfix/);
  });

  test('a broken lock names its holder, who is told once, at the next pull; an edit with no lock draws a word', async () => {
    const { ana, ben } = await createGame(door);
    await ana.s3lfs('lock', DOCK);
    const { stderr, stdout } = await ben.s3lfs('unlock', '--force', '--json', DOCK);
    expect([stderr, JSON.parse(stdout).broken]).toMatchObject([
      expect.stringContaining('lock of Test <test@example.com>'),
      [{ path: DOCK }],
    ]);
    await ana.s3lfs('locks');
    expect(listedUnder((await ana.git('pull')).stderr, /your lock on these was broken/)).toEqual([DOCK]);
    expect([isWritable(ana, DOCK), (await ana.s3lfs('pull')).stderr]).toEqual([
      false,
      expect.not.stringContaining('broken'),
    ]);

    save(ben, { [DOCK]: 'saved by rename\n', [CRATE]: picture(2) });
    expect((await ben.s3lfs('status', DOCK)).stdout).toContain('(not locked)');
    for (const outcome of [await ben.s3lfs('commit', '-am', 'x'), await ben.git('push')])
      expect(listedUnder(outcome.stderr, /without a lock/).sort()).toEqual([CRATE, DOCK]);
  });

  test('code is pushed with no keys to the bucket, and without a word', async () => {
    const { ana } = await createGame(door);
    expect((await share(ana.with(NO_KEYS), { [SCRIPT]: 'code\n' })).stderr).not.toContain('s3lfs:');
    expect((await share(ana.with(NO_KEYS), { [DOCK]: 'scene\n' })).stderr).toContain(
      'could not check for locks',
    );
  });
});

test('with no setting at all, any path can be locked, and a push of it is refused', async () => {
  const { ana, ben } = await createStudio();
  const { stderr } = await ana.s3lfs('lock', 'SRC/Main.py', 'src/Level.unity');
  expect([/no such file/, /look like code/].map((heading) => listedUnder(stderr, heading))).toEqual([
    ['src/Level.unity'],
    ['src/main.py'],
  ]);
  await ben.save({ 'src/main.py': 'by ben', 'src/Level.unity': 'by ben' });
  expect(listedUnder((await ben.tryGit('push')).stderr, /locked by Test/)).toEqual([
    'src/Level.unity',
    'src/main.py',
  ]);
  await ben.git('reset', '--hard', 'origin/main');
  expect(await ben.attempt('lock', 'src/level.unity')).toMatchObject(refusal(/locked by Test/));
  expect(await ben.attempt('lock', '.git/config')).toMatchObject({ code: 2 });
});
