import * as fs from 'node:fs';
import { expect, test } from 'vitest';
import { createGame, CRATE, DOORS, picture, share, WALL } from '../studio/game.js';
import { KiB, manyFiles, MiB, noise } from '../support/data.js';
import { createClones, createTeam, MANIFEST } from '../support/world.js';

test('a new work tree takes its files from its siblings, but not one that is edited there', async () => {
  const files = { ...manyFiles('set', 120, 100), 'art/big': noise(MiB), 'art/edited': 'as committed' };
  const { ben, server, folder } = await createTeam(files);
  ben.write({ 'art/edited': 'an experiment' });
  const packsFor = async (from, name) =>
    (await server.measure(() => from.git('worktree', 'add', '-q', `../${name}`))).requests.filter(({ key }) =>
      key.includes('packs/'),
    );
  expect(await packsFor(ben, 'e1')).toHaveLength(1);
  ben.delete('art');
  expect(await packsFor(folder('e1'), 'e2')).toEqual([]);
  folder('e2').expectFiles(files);
});

test.for(DOORS)(
  'through the door %s, a clone with --no-checkout stays light until it is asked',
  async (door) => {
    const { ana, folder } = await createGame(door);
    await folder('.').s3lfs('clone', '--no-checkout', 'remote.git', 'job');
    const job = folder('job');
    const has = (path, seed) => job.exists(path) && job.read(path).equals(picture(seed));
    job.write({ 'Assets/result.tga': picture('result') });
    await job.s3lfs('commit', '-m', 'Result', 'Assets/result.tga');
    const odd = 'Assets/a, "b" [c].tga';
    await share(ana, {
      [odd]: picture('odd'),
      'Assets/Set/1.tga': picture('1'),
      [CRATE]: picture('crate 2'),
    });
    await job.git('pull', '-q', '--rebase');
    await share(ana, { 'Assets/more.tga': picture('more') });
    await job.s3lfs('pull');
    const others = { [CRATE]: 'crate 2', [odd]: 'odd', 'Assets/Set/1.tga': '1', 'Assets/more.tga': 'more' };
    const fetched = () => Object.keys(others).filter((path) => has(path, others[path]));
    expect([has(WALL, 'wall'), has('Assets/result.tga', 'result'), fetched()]).toEqual([false, true, []]);
    await job.s3lfs(door === 'manifest' ? 'checkout' : 'restore', WALL);
    await share(ana, { [WALL]: picture('newer') });
    job.write({ 'Assets/draft.tga': picture('draft') });
    await job.s3lfs('add', 'Assets/draft.tga');
    await job.s3lfs('pull', '--rebase');
    expect([has(WALL, 'newer'), has('Assets/draft.tga', 'draft'), fetched()]).toEqual([true, true, []]);
    await job.s3lfs('sync');
    expect(fetched()).toEqual(Object.keys(others));
  },
);

test('get names the files that the revision lacks, and with --delete removes just those', async () => {
  const { repo, folder } = await createClones({ 'data/cat/1': 'one', 'data/dog/2': 'two' });
  const [home, out] = [folder('.'), folder('out')];
  const get = (...options) => home.json('get', repo.root, 'data', '-o', 'out', ...options);
  await get();
  await repo.s3lfs('mv', 'data/cat/1', 'data/dog/1');
  await repo.commit();
  home.write({ 'out/notes': 'mine', 'elsewhere/file': 'mine' });
  fs.symlinkSync('../../elsewhere', out.path('data/link'));
  expect(await get()).toMatchObject({ extra: ['data/cat/1', 'data/link'], deleted: [] });
  home.write({ 'out/data/dog/2': 'edited' });
  expect((await home.attempt('get', repo.root, 'data', '-o', 'out', '--delete')).code).toBe(1);
  expect(await get('--delete', '--force')).toMatchObject({ extra: [], deleted: ['data/cat/1', 'data/link'] });
  home.expectFiles({
    'out/data/dog/1': 'one',
    'out/data/cat': undefined,
    'out/notes': 'mine',
    'elsewhere/file': 'mine',
  });
  await out.git('init', '-q');
  out.write({ 'data/code.py': 'mine', 'data/stray': 'old' });
  await out.git('add', 'data/code.py');
  expect((await out.s3lfs('get', repo.root, 'data', '--delete')).stdout).toMatch(
    /^deleted data\/stray\n(?!deleted)/,
  );
  expect((await repo.attempt('get', repo.root, '.', '--delete')).stderr).toContain('is a git work tree');
});

test('ls takes a revision, and ls, cat and verify need only the manifest', async () => {
  const { repo, folder } = await createClones({ 'data/a': 'content' });
  await repo.s3lfs('mv', 'data/a', 'data/b');
  await repo.commit();
  expect((await repo.s3lfs('ls', '--rev', 'HEAD~', 'data')).stdout).toBe('data/a\n');
  const bare = folder('bare');
  bare.write({ [MANIFEST]: repo.text(MANIFEST) });
  expect([(await bare.s3lfs('ls')).stdout, (await bare.s3lfs('cat', 'data/b')).stdout]).toEqual([
    'data/b\n',
    'content',
  ]);
  expect(await bare.json('verify', '--deep')).toMatchObject({ checked: 1, failures: [] });
  expect(fs.readdirSync(bare.root)).toEqual([MANIFEST]);
});

test('usage and diff go by folder', async () => {
  const [shared, own] = [noise(300 * KiB, 'shared'), noise(100 * KiB, 'own')];
  const { repo } = await createClones({ 'data/train/a': shared, 'data/test/b': own, 'models/copy': shared });
  const rowsOf = async (...paths) =>
    (await repo.json('usage', ...paths)).folders.map(
      (each) => `${each.path} ${each.storedBytes / KiB} ${each.exclusiveBytes / KiB}`,
    );
  expect(await rowsOf()).toEqual(['. 400 400', 'data 400 100', 'models 300 0']);
  expect(await rowsOf('data')).toEqual(['data 400 100', 'data/train 300 0', 'data/test 100 100']);
  expect((await repo.attempt('usage', 'nowhere')).code).toBe(2);

  repo.write({ ...manyFiles('data/train', 120, 10), 'models/copy': 'new' });
  await repo.s3lfs('track', 'data', 'models');
  await repo.commit();
  const diff = async (...args) => (await repo.s3lfs('diff', ...args)).stdout;
  expect(await diff('HEAD~', 'HEAD')).toMatch(
    /^data\/train\/ {2}120 added \(0 B -> 1\.2 KiB\)\nmodels\/ {2}1 changed/m,
  );
  for (const args of [
    ['HEAD~', 'HEAD', 'models'],
    ['HEAD~', 'models/copy'],
    ['HEAD~..HEAD', '--', 'mod*'],
  ])
    expect(await diff(...args)).toBe('changed  models/copy (300.0 KiB -> 3 B)\n');
  expect((await repo.attempt('diff', 'nowhere')).stderr).toContain('names no commit');
});
