import * as fs from 'node:fs';
import { expect, test } from 'vitest';
import { Repository } from '../../dist/index.js';
import { canServe, createServed } from '../lfs/served.js';
import { MiB, noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { CLI, createClones, createTeam, MANIFEST, onWindows } from '../support/world.js';

const FILES = { 'art/a.psd': 'a', 'art/deep/b.png': 'b', 'audio/c.wav': 'c' };
const listAll = (folder) =>
  fs
    .readdirSync(folder.root, { recursive: true })
    .map((path) => path.replaceAll('\\', '/'))
    .sort();

test('it fetches the assets of any revision under their own paths, and from git only the manifest', async () => {
  const { ana, folder } = await createTeam(FILES, undefined, { 'code.bin': noise(2 * MiB) });
  await ana.git('tag', '-am', 'v1', 'v1');
  const first = await ana.gitText('rev-parse', 'HEAD');
  await ana.s3lfs('shard');
  await ana.save({ 'art/a.psd': 'second' });
  await ana.git('push', '-q', '--tags', 'origin', 'main', 'main~:refs/heads/old/line');
  const home = folder('.');

  const traced = home.with({ GIT_TRACE_PACKFILE: home.path('packs') });
  await traced.s3lfs('get', 'remote.git', 'art', '-o', 'out/new');
  folder('out/new').expectFiles({ 'art/a.psd': 'second', 'art/deep/b.png': 'b' });
  expect(listAll(folder('out/new'))).toEqual(['art', 'art/a.psd', 'art/deep', 'art/deep/b.png']);
  expect(home.read('packs').length).toBeLessThan(10_000);

  for (const [index, revision] of [
    'v1',
    'old/line',
    'origin/old/line',
    first,
    first.slice(0, 8),
    'main~1',
  ].entries()) {
    const { commit } = await home.json(
      'get',
      'remote.git',
      '**/*.psd',
      '--rev',
      revision,
      '-o',
      `at${index}`,
    );
    expect([commit, listAll(folder(`at${index}`))], revision).toEqual([first, ['art', 'art/a.psd']]);
    folder(`at${index}`).expectFiles({ 'art/a.psd': 'a' });
  }
  // As in a server's post-receive hook.
  await folder('remote.git')
    .with({ GIT_DIR: '.', GIT_WORK_TREE: home.root })
    .s3lfs('get', '.', 'audio', '-o', '../site');
  folder('site').expectFiles({ 'audio/c.wav': 'c' });
  const result = await Repository.get(ana.root, { paths: ['audio'], output: home.path('library') });
  expect(result.restored).toEqual(['audio/c.wav']);
});

test('it keeps a file with other content unless forced, and bad input leaves nothing', async () => {
  const { repo, folder, bucket } = await createClones(FILES);
  const out = folder('out');
  out.write({ 'art/a.psd': 'mine', 'art/deep/b.png': 'b', '.s3lfsconfig': 'endpoint_url: not this one' });
  expect(await out.attempt('get', repo.root, '.')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/art.a.psd[^]*--force/),
  });
  out.expectFiles({ ...FILES, 'art/a.psd': 'mine' });
  expect(await out.json('get', repo.root, '.', '--force')).toMatchObject({
    restored: ['art/a.psd'],
    unchanged: 2,
  });

  const cases = [
    [[repo.root, 'nothing'], 2, 'matches no file'],
    [[repo.root, '../x'], 2, 'outside'],
    [[repo.root, 'art', '--rev', 'nowhere'], 2, 'nowhere names no commit'],
    [[repo.root, 'art', '--rev=--upload-pack=x'], 2, 'names no commit'],
    [[folder('absent').root, 'art'], 1, 'absent'],
  ];
  for (const key of await bucket.keys('project/recipes/')) await bucket.delete(key);
  for (const [args, code, text] of [...cases, [[repo.root, 'art'], 1, 'not in the bucket']]) {
    expect(await out.attempt('get', ...args, '-o', 'new/deep'), text).toMatchObject({
      code,
      stderr: expect.stringContaining(text),
    });
    expect(out.exists('new'), text).toBe(false);
  }
});

test('after a kill, the same command finishes and clears up, also twice at once', async () => {
  const big = noise(20 * MiB);
  const { repo, folder, server } = await createClones({ big }, {});
  const args = ['get', repo.root, 'big', '-o', 'out'];
  server.inject(
    /GET .*packs/,
    faults.after(() => running.child.kill('SIGKILL')),
    { skip: 1, times: 1 },
  );
  const running = folder('.').attempt(...args);
  await running;
  folder('out').expectFiles({ big: undefined });
  await Promise.all([folder('.').s3lfs(...args), folder('.').s3lfs(...args)]);
  folder('out').expectFiles({ big });
  expect(listAll(folder('out'))).toEqual(['big']);
});

test.for(['a store error', 'Ctrl-C'])('get resumes after %s', async (cause, { skip }) => {
  skip(onWindows && cause === 'Ctrl-C');
  const big = noise(20 * MiB);
  const { repo, folder, server } = await createClones({ big }, {});
  const home = folder('.').with({ S3LFS_RETRIES: '0' });
  const out = folder('out');
  const args = ['get', repo.root, 'big', '-o', 'out'];
  const hasArrived = () =>
    fs
      .readdirSync(out.root, { recursive: true })
      .some(
        (path) =>
          path.includes(sha256(big)) && out.read(path).includes(big.subarray(7 * MiB, 7 * MiB + 1024)),
      );
  const isFirstPack = async (answer) => (await answer()).body.includes(big.subarray(0, 1024));
  server.inject(/GET .*packs/, async (answer) => {
    if (await isFirstPack(answer)) return answer();
    return cause === 'Ctrl-C' ? faults.hang() : faults.status(404, 'NoSuchKey')();
  });
  const running = home.attempt(...args);
  if (cause === 'Ctrl-C') {
    await expect.poll(hasArrived, { timeout: 60_000 }).toBe(true);
    running.child.kill('SIGINT');
  }
  expect((await running).code).not.toBe(0);
  server.heal();

  expect((await server.measure(() => home.s3lfs(...args))).received).toBeLessThan(14 * MiB);
  out.expectFiles({ big });
  expect(fs.readdirSync(out.root)).toEqual(['big']);
});

test('checkout works with only a manifest, and no git on PATH', async () => {
  const { repo, folder } = await createClones(FILES);
  const image = folder('image');
  image.write({ [MANIFEST]: repo.read(MANIFEST) });
  await image.with({ PATH: '' }).succeed(process.execPath, [CLI, 'checkout', '--all']);
  image.expectFiles(FILES);
  expect(fs.readdirSync(image.root).sort()).toEqual([MANIFEST, 'art', 'audio']);
});

test.skipIf(!canServe)("get, cat, log and diff know Git LFS's files too", async () => {
  const { ana, url, user, folder } = await createServed({
    'x/a.bin': 'first',
    'x/b.bin': 'b',
    'x/code.txt': 'code',
    'y/other.txt': noise(MiB),
  });
  await ana.save({ 'x/a.bin': 'second' });
  await ana.git('push', '-q');
  await user.with({ GIT_TRACE_PACKFILE: user.path('packs') }).s3lfs('get', url, 'x', '-o', 'out');
  folder('out').expectFiles({ 'x/a.bin': 'second', 'x/b.bin': 'b', 'x/code.txt': 'code' });
  expect(user.read('packs').length).toBeLessThan(10_000);

  ana.delete('.git/lfs/objects');
  expect((await ana.s3lfs('cat', 'HEAD~:x/a.bin', '--range', '1-')).stdout).toBe('irst');
  expect((await ana.json('log', 'x/a.bin')).versions.map(({ size }) => size)).toEqual([6, 5]);
  ana.write({ 'x/b.bin': 'edited' });
  expect((await ana.json('diff', 'HEAD~')).differences).toEqual([
    { kind: 'changed', path: 'x/a.bin', oldSize: 5, size: 6 },
    { kind: 'changed', path: 'x/b.bin', oldSize: 1, size: 6 },
  ]);
});
