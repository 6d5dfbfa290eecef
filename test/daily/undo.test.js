import { expect, test } from 'vitest';
import { faults } from '../support/s3-server.js';
import { ART, assetsIn, createStudio, EDITS, listedUnder, publish } from './studio.js';

const undoHint = ({ stderr }) => /`s3lfs (checkout --rev \w+) PATH`/.exec(stderr)[1].split(' ');

test('restore --staged leaves the files as they are: an edit, a new file, a move and a deletion', async () => {
  const { ana } = await createStudio();
  const files = { 'art/hero.psd': 'hero 2', 'art/sky.psd': 'sky', 'art/oak.psd': 'tree' };
  ana.write(files);
  for (const path of ['art/rock.psd', 'art/tree.psd']) ana.delete(path);
  const before = await ana.json('status');
  await ana.s3lfs('add', 'art');
  await ana.s3lfs('restore', '--staged', 'art');
  expect(await ana.gitText('status', '--porcelain')).toBe('');
  expect(await ana.json('status')).toEqual(before);
  await ana.git('switch', '-c', 'other');
  ana.expectFiles({ ...files, 'art/rock.psd': undefined, 'art/tree.psd': undefined });
});

test('restore --staged of one asset leaves the other as the choice', async () => {
  const { ana } = await createStudio();
  ana.write(EDITS);
  await ana.s3lfs('add', 'art/hero.psd', 'art/rock.psd');
  await ana.s3lfs('restore', '--staged', 'art/rock.psd');
  await ana.git('commit', '-m', 'hero');
  expect(await assetsIn(ana)).toEqual(['art/hero.psd']);
  ana.expectFiles(EDITS);
});

test('restore goes back to what is staged, brings back a deleted file, and says how to undo that', async () => {
  const { ana } = await createStudio();
  ana.write(EDITS);
  await ana.s3lfs('add', 'art/hero.psd');
  await ana.s3lfs('track', 'art/rock.psd');
  ana.write({ 'art/hero.psd': 'hero 3' });
  ana.delete('art/tree.psd');
  const outcome = await ana.s3lfs('restore', 'art');
  ana.expectFiles({ ...ART, 'art/hero.psd': 'hero 2' });
  await ana.s3lfs('cache', '--prune');
  await ana.s3lfs(...undoHint(outcome), 'art');
  ana.expectFiles({ 'art/hero.psd': 'hero 3', 'art/rock.psd': 'rock 2' });
  expect(await ana.attempt('restore', 'src/main.py')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('git restore'),
  });
});

test('offline, restore keeps an edit whose old version is not here', async () => {
  const { ben, server } = await createStudio({ server: {} });
  ben.write(EDITS);
  server.inject(/./, faults.status(403, 'AccessDenied'));
  expect((await ben.attempt('restore', 'art')).code).toBe(1);
  ben.expectFiles(EDITS);
  expect(await ben.porcelain()).toEqual(Object.keys(EDITS).map((path) => `M ${path}`));
});

test('rm deletes, untracks and stages, and takes --force for content that no commit has', async () => {
  const { ana, ben, server } = await createStudio();
  ana.write({ 'art/hero.psd': 'hero 2', 'art/rock.psd': 'rock 2' });
  await ana.s3lfs('add', 'art/rock.psd');
  const refused = await ana.attempt('rm', 'art');
  expect([refused.code, listedUnder(refused.stderr, /nothing was deleted/)]).toEqual([
    1,
    ['art/hero.psd', 'art/rock.psd'],
  ]);
  ana.expectFiles({ 'art/hero.psd': 'hero 2', 'art/tree.psd': 'tree' });

  const { result, requests } = await server.measure(() =>
    ana.s3lfs('rm', '--force', 'art/hero.psd', 'art/rock.psd'),
  );
  expect(requests).toEqual([]);
  await ana.git('commit', '-m', 'fewer');
  await ana.git('push');
  await ben.git('pull');
  for (const clone of [ana, ben])
    clone.expectFiles({ 'art/hero.psd': undefined, 'art/rock.psd': undefined, 'art/tree.psd': 'tree' });
  await ana.s3lfs(...undoHint(result), 'art');
  ana.expectFiles({ 'art/hero.psd': 'hero 2', 'art/rock.psd': 'rock 2' });
});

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
    expect((await ana.s3lfs('status')).stdout).not.toContain('pending');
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

test('pull refuses first where an incoming version meets an edit, a staged version or a new file', async () => {
  const { ana, ben } = await createStudio();
  ben.write({ 'art/sky.psd': "ben's" });
  await ben.s3lfs('track', '--all');
  await publish(ben, EDITS);
  const mine = {
    'art/hero.psd': 'mine',
    'art/rock.psd': 'mine too',
    'art/sky.psd': 'my sky',
    'art/tree.psd': 'tree 2',
  };
  ana.write(mine);
  await ana.s3lfs('add', 'art/rock.psd');
  const head = await ana.gitText('rev-parse', 'HEAD');
  const { code, stdout } = await ana.attempt('pull', '--json');
  expect([code, JSON.parse(stdout).failures.map(({ path }) => path)]).toEqual([
    1,
    ['art/hero.psd', 'art/rock.psd', 'art/sky.psd'],
  ]);
  expect(await ana.gitText('rev-parse', 'HEAD')).toBe(head);
  ana.expectFiles(mine);
});

test.for([[], ['--rebase', 'origin', 'main']])(
  'pull keeps edits, deletions and the choice of other assets, with no hooks too %s',
  async (options) => {
    const { ana, ben } = await createStudio();
    await publish(ben, { 'art/hero.psd': "ben's" });
    await ana.save({ 'src/main.py': 'my code' });
    if (options.length > 0) await ana.s3lfs('uninstall');
    ana.write({ 'art/rock.psd': 'rock 2' });
    await ana.s3lfs('add', 'art/rock.psd');
    ana.delete('art/tree.psd');
    expect((await ana.json('pull', ...options)).restored).toEqual(['art/hero.psd']);
    ana.expectFiles({ 'art/hero.psd': "ben's", 'art/rock.psd': 'rock 2', 'art/tree.psd': undefined });
    ana.write({ 'art/hero.psd': 'later' });
    await ana.s3lfs('commit', '-m', 'what was staged');
    expect(await assetsIn(ana)).toEqual(['art/rock.psd']);
  },
);

test('git pull --rebase --autostash raises no alarm, and downloads nothing, for a recorded edit', async () => {
  const { ana, ben, server } = await createStudio();
  await publish(ben, { 'src/ben.py': 'code' });
  await ana.save({ 'src/main.py': 'my code' });
  ana.write(EDITS);
  await ana.s3lfs('track', 'art');
  const { result, requests } = await server.measure(() => ana.git('pull', '--rebase', '--autostash'));
  expect([result.stderr.includes('s3lfs:'), requests]).toEqual([false, []]);
  ana.expectFiles(EDITS);
});

test('REV:PATH works wherever --rev does, as git reads it', async () => {
  const { ana } = await createStudio({ files: { ...ART, 'HEAD:odd': 'odd' } });
  await ana.save(EDITS);
  const cat = async (folder, name) => (await folder.s3lfs('cat', name)).stdout;
  expect([
    await cat(ana.in('art'), 'HEAD~:art/hero.psd'),
    await cat(ana.in('art'), 'HEAD~:./hero.psd'),
    await cat(ana, 'HEAD:odd'),
  ]).toEqual(['hero', 'hero', 'odd']);
  await ana.s3lfs('checkout', 'HEAD~:art/hero.psd');
  await ana.s3lfs('checkout', 'HEAD~', '--', 'art/rock.psd');
  ana.expectFiles({ ...ART, 'art/tree.psd': 'tree 2' });
  expect((await ana.attempt('checkout', 'HEAD~:art/hero.psd', 'HEAD:art/rock.psd')).stderr).toContain(
    'different revisions',
  );
});

test('what has just been unstaged stays out of the next commit, and status shows what is staged', async () => {
  const { ana } = await createStudio();
  ana.write({ ...EDITS, 'src/main.py': 'new code' });
  await ana.s3lfs('add', 'art/hero.psd');
  await ana.s3lfs('track', 'art/rock.psd');
  const { stdout } = await ana.s3lfs('status');
  expect([/Staged/, /Recorded/].map((heading) => listedUnder(stdout, heading).join())).toEqual([
    expect.stringMatching(/^changed +art\/hero.psd/),
    expect.stringMatching(/^changed +art\/rock.psd/),
  ]);
  expect(listedUnder((await ana.s3lfs('restore', 'art/hero.psd')).stderr, /stay as they are staged/)).toEqual(
    ['art/hero.psd'],
  );
  await ana.s3lfs('restore', '--staged', 'art');
  await ana.commit();
  expect(await assetsIn(ana)).toEqual([]);
});

test('restore brings back, by name, what rm has taken', async () => {
  const { ana } = await createStudio();
  await ana.s3lfs('rm', 'art/hero.psd');
  await ana.s3lfs('restore', 'art/hero.psd');
  ana.expectFiles(ART);
  expect(await ana.gitText('status', '--porcelain')).toBe('');
});

test('a pop that is killed keeps the stash, and a second one finishes it', async () => {
  const { ana, server } = await createStudio({ server: {} });
  ana.write({ ...EDITS, 'src/main.py': 'new code' });
  await ana.s3lfs('stash');
  await ana.s3lfs('push', '--all');
  await ana.s3lfs('cache', '--prune');
  ana.delete('.git/s3lfs/pending');
  const popping = ana.attempt('stash', 'pop');
  server.inject(/^GET/, () => void popping.child.kill('SIGKILL'), { times: 1 });
  await popping;
  await ana.s3lfs('stash', 'pop');
  ana.expectFiles({ ...EDITS, 'src/main.py': 'new code' });
  expect([await ana.gitText('stash', 'list'), await ana.gitText('status', '--porcelain')]).toEqual([
    '',
    'M src/main.py',
  ]);
});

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

test('pull refuses where the edited file has also moved, and a merge names a move that meets an edit', async () => {
  const { ana, ben } = await createStudio();
  await publish(ben, { 'art/hero.psd': "ben's" });
  ana.write({ 'art/old/hero.psd': 'hero!' });
  ana.delete('art/hero.psd');
  expect(listedUnder((await ana.attempt('pull')).stderr, /nothing was pulled/)).toEqual(['art/old/hero.psd']);
  await ana.s3lfs('commit', '-am', 'move');
  expect(listedUnder((await ana.attempt('pull')).stderr, /one side moved/)).toEqual([
    'art/hero.psd -> art/old/hero.psd',
  ]);
});

test('with no bucket to reach, stash says that it worked, and which files stayed', async () => {
  const { ben, server } = await createStudio({ server: {} });
  ben.write({ 'art/hero.psd': 'hero 2' });
  server.close();
  const { stderr } = await ben.with({ S3LFS_RETRIES: '0' }).attempt('stash');
  expect(listedUnder(stderr, /stashed, but/)).toEqual(['art/hero.psd']);
});
