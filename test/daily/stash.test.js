import { expect, test } from 'vitest';
import { faults } from '../support/s3-server.js';
import { ART, assetsIn, createStudio, EDITS, listedUnder, publish } from './studio.js';

test.for([[], ['shard']])(
  "stash puts every kind of change away with git's, uploads nothing, and pop brings all back %s",
  async (shard) => {
    const { ana, server } = await createStudio();
    if (shard.length > 0) await ana.s3lfs(...shard).then(() => publish(ana, {}));
    const work = {
      'art/hero.psd': 'hero 2',
      'art/sky.psd': 'sky',
      'other/oak.psd': 'tree',
      'src/main.py': 'new code',
    };
    ana.write(work);
    for (const path of ['art/rock.psd', 'art/tree.psd']) ana.delete(path);
    const { requests } = await server.measure(async () => {
      await ana.s3lfs('stash', '-u', '-m', 'half done');
      ana.expectFiles({
        ...ART,
        'art/sky.psd': undefined,
        'other/oak.psd': undefined,
        'src/main.py': 'code',
      });
      expect([await ana.porcelain(), await ana.gitText('status', '--porcelain')]).toEqual([[], '']);
      await publish(ana, { 'src/fix.py': 'a fix' });
      await ana.s3lfs('cache', '--prune');
    });
    expect(requests.filter(({ method }) => method !== 'GET' && method !== 'HEAD')).toEqual([]);
    expect((await ana.s3lfs('status')).stdout).not.toContain('not pushed');
    expect((await ana.s3lfs('stash', 'list')).stdout).toMatch(
      /^stash@\{0\}: On main: half done\n {2}changed +art\/hero.psd/,
    );

    await ana.s3lfs('stash', 'pop');
    ana.expectFiles({ ...work, 'art/rock.psd': undefined, 'art/tree.psd': undefined });
    expect(await ana.porcelain()).toEqual(['M art/hero.psd', 'D art/rock.psd', '? art/sky.psd']);
    expect(await ana.gitText('stash', 'list')).toBe('');
  },
);

test("git's own pop works on such a stash, and ours refuses to cover an edit", async () => {
  const { ana } = await createStudio();
  ana.write(EDITS);
  await ana.s3lfs('stash');
  ana.write({ 'art/hero.psd': 'hero 3' });
  const { code, stderr } = await ana.attempt('stash', 'pop');
  expect([code, listedUnder(stderr, /the stash was kept/)]).toEqual([1, ['art/hero.psd']]);
  await ana.s3lfs('restore', 'art');
  await ana.git('stash', 'pop');
  ana.expectFiles(EDITS);
  expect((await ana.attempt('stash', 'pop')).code).toBe(2);
});

test("a stash that meets a teammate's version is a conflict, with both to choose from", async () => {
  const { ana, ben } = await createStudio();
  await publish(ben, { 'art/hero.psd': "ben's" });
  ana.write(EDITS);
  await ana.s3lfs('stash');
  await ana.s3lfs('pull');
  expect((await ana.attempt('stash', 'pop')).code).toBe(1);
  expect((await ana.json('status')).merging).toEqual(['art/hero.psd']);
  await ana.s3lfs('checkout', '--theirs', 'art/hero.psd');
  ana.expectFiles(EDITS);
});

test('offline, a stashed edit whose old version is not here stays out of commits', async () => {
  const { ben, server } = await createStudio({ server: {} });
  ben.write(EDITS);
  server.inject(/./, faults.status(403, 'AccessDenied'));
  expect((await ben.attempt('stash')).stderr).toContain('stashed, but');
  await ben.save({ 'src/main.py': 'a fix' });
  expect(await assetsIn(ben)).toEqual([]);
  await ben.s3lfs('stash', 'pop');
  expect(await ben.porcelain()).toEqual(Object.keys(EDITS).map((path) => `M ${path}`));
  ben.expectFiles(EDITS);
});

test.for([['stash'], ['stash', '-u'], ['reset', '--hard'], ['checkout', '--', '.']])(
  'git %s says, once, that an edit stayed',
  async (command) => {
    const { ana } = await createStudio();
    for (const code of ['code', 'new code']) {
      ana.write({ 'art/hero.psd': 'hero 2', 'src/main.py': code });
      const { stderr } = await ana.git(...command);
      expect(listedUnder(stderr, /stayed/)).toEqual(['art/hero.psd']);
      expect(stderr.match(/stayed/g)).toHaveLength(1);
    }
    ana.expectFiles({ 'art/hero.psd': 'hero 2' });
  },
);

test.for([['status'], ['reset', '--hard']])(
  'a pop that is killed keeps the stash, and after git %s a second one finishes it',
  async (between) => {
    const { ana, server } = await createStudio({ server: {} });
    ana.write({ ...EDITS, 'src/main.py': 'new code' });
    await ana.s3lfs('stash');
    await ana.s3lfs('push', '--all');
    await ana.s3lfs('cache', '--prune');
    ana.delete('.git/s3lfs/pending');
    const popping = ana.attempt('stash', 'pop');
    server.inject(/^GET/, () => void popping.child.kill('SIGKILL'), { times: 1 });
    await popping;
    await ana.git(...between);
    await ana.s3lfs('stash', 'pop');
    ana.expectFiles({ ...EDITS, 'src/main.py': 'new code' });
    expect([await ana.gitText('stash', 'list'), await ana.gitText('status', '--porcelain')]).toEqual([
      '',
      'M src/main.py',
    ]);
  },
);

test('with shards, a commit of one end of a stashed move leaves nothing of it in the index', async () => {
  const { ana } = await createStudio();
  await ana.s3lfs('shard');
  await ana.commit();
  ana.write({ 'props/tree.psd': 'tree' });
  ana.delete('art/tree.psd');
  for (const command of [['stash'], ['stash', 'pop'], ['commit', '-m', 'move', 'props']])
    await ana.s3lfs(...command);
  expect(await ana.gitText('status', '--porcelain')).toBe('');
  expect((await ana.json('diff', 'HEAD~', 'HEAD')).differences).toMatchObject([{ kind: 'renamed' }]);
});

test('with no bucket to reach, stash says that it worked, and which files stayed', async () => {
  const { ben, server } = await createStudio({ server: {} });
  ben.write({ 'art/hero.psd': 'hero 2' });
  server.close();
  const { stderr } = await ben.with({ S3LFS_RETRIES: '0' }).attempt('stash');
  expect(listedUnder(stderr, /stashed, but/)).toEqual(['art/hero.psd']);
});
