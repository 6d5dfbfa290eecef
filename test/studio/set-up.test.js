import * as fs from 'node:fs';
import { expect, test } from 'vitest';
import { ART, createStudio, listedUnder, publish } from '../daily/studio.js';
import { canServe, createUser } from '../lfs/served.js';
import { faults } from '../support/s3-server.js';
import { createPlain, createRepository, createWorld, onWindows } from '../support/world.js';
import {
  changesIn,
  CRATE,
  createGame,
  DOORS,
  initOf,
  isInGit,
  isWritable,
  picture,
  PROJECT_FILES,
  share,
  WALL,
} from './game.js';

test.for([
  ['unreal', 'Content/Hero.UASSET', 'Saved/Autosaves/Hero.uasset', { isLockable: true }],
  ['godot', 'art/level.SCN', '.godot/imported/level.scn', { isLockable: true, sidecar: '.uid' }],
  ['blender', 'shots/010.blend', 'shots/010.blend1', { isLockable: true }],
  ['ml', 'models/Best.SafeTensors', '__pycache__/train.pyc', { isLockable: false }],
])(
  'the preset %s keeps %s in the bucket, and leaves out %s',
  async ([preset, large, generated, { isLockable, sidecar = '.meta' }]) => {
    const repo = await (await createWorld()).gitRepository();
    await repo.s3lfs('init', '../store', 'p', '--preset', preset);
    repo.write({ [large]: picture(1), [large + sidecar]: 'id', [generated]: picture(2) });
    await repo.s3lfs('commit', '-m', 'first', large);
    expect([
      Object.keys(repo.entries()),
      await isInGit(repo, large + sidecar),
      isWritable(repo, large),
    ]).toEqual([[large], true, !isLockable]);
    expect(await changesIn(repo)).toEqual([]);
  },
);

test.for(DOORS)(
  "a preset takes over what git has, and adds to the team's settings, through the door %s",
  async (door) => {
    const repo = await (await createWorld()).gitRepository();
    await repo.save({
      ...PROJECT_FILES,
      '.s3lfsconfig': '# Ours.\r\nLockable:\r\n  - *.cs\r\nworkers: 4\r\n',
    });
    expect(await repo.attempt(...initOf(door), '../store', 'p', '--preset', 'unty')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('unity, unreal'),
    });
    await repo.s3lfs(...initOf(door), '../store', 'p', '--preset', 'Unity');
    await repo.s3lfs('commit', '-am', 'preset');
    const settings = repo.text('.s3lfsconfig');
    expect([await isInGit(repo, WALL), isWritable(repo, CRATE), settings]).toEqual([
      false,
      false,
      expect.stringMatching(/^# Ours.\r\n[^]*\*\.cs[^]*workers: 4\r\n/),
    ]);
    await repo.s3lfs(...initOf(door), '../store', 'p', '--preset', 'unity');
    expect(await changesIn(repo)).toEqual([]);
  },
);

test('a rule may come before its first file, and holds in any letter case', async () => {
  const { repo } = await createRepository({ 'a.png': picture(1), 'B.PNG': picture(2) });
  await repo.s3lfs('install');
  expect((await repo.s3lfs('track', '**/*.png', '**/*.fbx')).stderr).toContain(
    'no file matches **/*.fbx yet',
  );
  await repo.save({ 'art/boss.fbx': picture(3), 'art/SCAN.Fbx': picture(4) });
  expect([Object.keys(repo.entries()), await changesIn(repo)]).toEqual([
    ['B.PNG', 'a.png', 'art/SCAN.Fbx'],
    ['new art/boss.fbx'],
  ]);
  expect(await repo.attempt('track', 'no-such-folder')).toMatchObject({ code: 2 });
});

test('sidecars that a setting names go with their files, also where they are assets', async () => {
  const files = { ...ART, 'art/hero.psd.xmp': 'about' };
  const { ana } = await createStudio({ files, settings: 'sidecars: [xmp]\n' });
  await ana.s3lfs('mv', 'art/hero.psd', 'art/lead.psd');
  ana.expectFiles({ 'art/lead.psd.xmp': 'about', 'art/hero.psd.xmp': undefined });
  await ana.s3lfs('commit', '-m', 'move');
  expect((await ana.json('rm', 'art/lead.psd')).removed).toEqual(['art/lead.psd', 'art/lead.psd.xmp']);
});

test.for(['merge', 'rebase'])(
  'a %s gives an edit the name that its file has in another shard',
  async (verb) => {
    const { ana, ben } = await createStudio({ files: { ...ART, 'props/box.psd': 'box' } });
    await ana.s3lfs('shard');
    await publish(ana, {});
    await ben.git('pull');
    await ben.s3lfs('mv', 'art/hero.psd', 'props/');
    await publish(ben, {});
    await ana.save({ 'art/hero.psd': 'fixed' });
    const { stderr } = await ana.tryGit('pull', verb === 'merge' ? '--no-rebase' : '--rebase');
    expect(listedUnder(stderr, /one side moved these/)).toEqual(['art/hero.psd -> props/hero.psd']);
    await ana.git(verb, '--continue');
    ana.expectFiles({ 'props/hero.psd': 'fixed', 'art/hero.psd': undefined });
    expect(await changesIn(ana)).toEqual([]);
  },
);

test('in the plain layout too, an edit merges into a renamed file', async () => {
  const { repo } = await createPlain({ 'a.bin': 'first' });
  await repo.s3lfs('install');
  await repo.s3lfs('track', 'a.bin');
  await repo.commit();
  await repo.git('switch', '-c', 'fix');
  await repo.save({ 'a.bin': 'fixed' });
  await repo.s3lfs('push');
  await repo.git('switch', 'main');
  await repo.s3lfs('mv', 'a.bin', 'b.bin');
  await repo.commit();
  await repo.s3lfs('cache', '--prune');
  await repo.git('merge', 'fix');
  repo.expectFiles({ 'b.bin': 'fixed', 'a.bin': undefined });
});

test.skipIf(!canServe)(
  'on a fresh machine, clone sets Git LFS up, and clones share a cache that damage does not pass',
  async () => {
    const world = await createGame('Git LFS');
    const cache = world.folder('shared/s3lfs-cache');
    const user = await createUser(world, 'cy');
    await user.git('config', '--global', 's3lfs.cacheDir', world.folder('shared').root);
    const packsFetched = async (name) => {
      const { requests } = await world.server.measure(() =>
        user.s3lfs('clone', world.folder('remote.git').root, name),
      );
      user.clone(name).expectFiles(PROJECT_FILES);
      return requests.filter(({ key, received }) => key.includes('/packs/') && received > 1000).length;
    };
    expect([await packsFetched('first'), await packsFetched('second')]).toEqual([1, 0]);
    cache.write({ [fs.readdirSync(cache.root)[0]]: 'damaged' });
    expect(await packsFetched('third')).toBe(1);
    expect((await user.tryGit('config', '--global', 's3lfs-lfs.accept')).stdout).toBe('');
  },
);

test.for(DOORS)(
  'a partial clone loses nothing to a move, and an offline spell leaves nothing half done, through the door %s',
  async (door) => {
    const { ana, folder, server } = await createGame(door);
    await folder('.').s3lfs('clone', '--only', WALL.toLowerCase(), 'remote.git', 'cy');
    const cy = folder('cy');
    cy.expectFiles({ [WALL]: PROJECT_FILES[WALL], [CRATE]: undefined });
    await share(ana, { [WALL]: picture(1), [`${WALL}.meta`]: 'changed' });
    server.inject(/packs/, faults.status(403, 'ExpiredToken'));
    expect([(await cy.attempt('pull')).code, await changesIn(cy)]).toEqual([1, []]);
    server.heal();
    await cy.s3lfs('pull');
    cy.expectFiles({ [WALL]: picture(1) });

    await cy.s3lfs('mv', 'Assets/Props', 'Assets/Set');
    await share(cy, {});
    await ana.s3lfs('pull');
    ana.expectFiles({
      'Assets/Set/crate.psd': PROJECT_FILES[CRATE],
      'Assets/Set/crate.psd.meta': PROJECT_FILES[`${CRATE}.meta`],
    });
  },
);

test.skipIf(!canServe)(
  "a clone that could not get Git LFS's files says so, takes new ones as pointers, and is made whole",
  async () => {
    const { ana, folder, server } = await createGame('Git LFS');
    server.inject(/packs/, faults.status(403, 'ExpiredToken'));
    expect(await folder('.').attempt('clone', 'remote.git', 'cy')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('run `s3lfs sync` there'),
    });
    const cy = folder('cy');
    expect((await cy.s3lfs('status')).stdout).toContain(`missing  ${WALL}\n`);
    expect((await cy.attempt('lock', CRATE)).stderr).toContain('s3lfs sync');
    server.heal();
    await share(ana, { [WALL]: picture(1), 'code.txt': 'code' });
    await cy.with({ AWS_ACCESS_KEY_ID: '', AWS_SECRET_ACCESS_KEY: '' }).attempt('pull');
    cy.expectFiles({ 'code.txt': 'code' });
    await cy.s3lfs('pull');
    cy.expectFiles({ ...PROJECT_FILES, [WALL]: picture(1) });
    expect([await changesIn(cy), isWritable(cy, CRATE)]).toEqual([[], false]);
  },
);

test('with no preset, add makes an asset of the data that it is given, and leaves code to git', async () => {
  const { repo } = await createRepository({ 'a.json': '{}' });
  await repo.commit();
  repo.write({ 'patients.csv': 'name\n', 'train.py': 'pass\n', 'b.json': '[]' });
  await repo.s3lfs('add', 'patients.csv', 'train.py', 'b.json');
  expect(Object.keys(repo.entries())).toEqual(['patients.csv']);
  expect(await repo.git('diff', '--cached', '--name-only')).toMatchObject({
    stdout: expect.stringMatching(/b\.json\ntrain\.py\n$/),
  });
});

test.skipIf(onWindows)('help that nobody reads to its end is no error', async () => {
  const { repo } = await createRepository({});
  expect((await repo.succeed('sh', ['-c', 's3lfs cleanup --help | true'])).stderr).toBe('');
});
