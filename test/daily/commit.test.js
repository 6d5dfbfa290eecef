import { expect, test } from 'vitest';
import { sha256 } from '../support/data.js';
import { createRepository, MANIFEST } from '../support/world.js';
import { ART, assetsIn, createStudio, EDITS, filesIn, listedUnder, publish } from './studio.js';

test('one of three edited assets is committed alone, offline, and a push sends no other', async () => {
  const { ana, ben, server } = await createStudio();
  ana.write({ ...EDITS, 'src/main.py': 'staged, and not named' });
  await ana.git('add', 'src');
  const { result, requests } = await server.measure(() =>
    ana.in('art').s3lfs('commit', 'hero.psd', '-m', 'hero only'),
  );
  expect(requests).toEqual([]);
  expect(result.stdout).toMatch(/changed +hero.psd/);
  expect(listedUnder(result.stderr, /left out/)).toEqual(['rock.psd', 'tree.psd', '../src/main.py']);
  expect(await filesIn(ana)).toEqual([MANIFEST]);
  expect(await assetsIn(ana)).toEqual(['art/hero.psd']);

  await ana.git('push');
  expect(await ana.gitText('status', '--porcelain')).toBe('M  src/main.py');
  expect(await ana.porcelain()).toEqual(['M art/rock.psd', 'M art/tree.psd']);
  await ben.git('pull');
  ben.expectFiles({ ...ART, 'art/hero.psd': 'hero 2' });
  ana.expectFiles(EDITS);
});

test.for([[], ['shard']])(
  "named assets and git's files are committed together, and what is staged stays so %s",
  async (shard) => {
    const { ana } = await createStudio();
    if (shard.length > 0) await ana.s3lfs(...shard).then(() => ana.commit());
    ana.write({ ...EDITS, 'src/main.py': 'new code', 'src/new.py': 'more', 'intro.mov': 'a\0film' });
    await ana.s3lfs('add', 'art/rock.psd');
    await ana.s3lfs('commit', '-m', 'some', '--', 'art/hero.psd', 'src/main.py', 'src/new.py', 'intro.mov');
    const changed = async () => (await ana.json('diff', 'HEAD~', 'HEAD')).differences.map(({ path }) => path);
    expect(await changed()).toEqual(['art/hero.psd', 'intro.mov']);
    expect((await filesIn(ana)).filter((path) => !path.startsWith('.s3'))).toEqual([
      '.gitignore',
      'src/main.py',
      'src/new.py',
    ]);
    await ana.git('commit', '-m', 'what was staged');
    expect(await changed()).toEqual(['art/rock.psd']);
    expect(await ana.gitText('status', '--porcelain')).toBe('');
    expect(await ana.porcelain()).toEqual(['M art/tree.psd']);
  },
);

test('a commit of assets alone works at the first try, and -a takes new, moved and deleted ones', async () => {
  const { ana, ben } = await createStudio();
  ana.write({
    'art/hero.psd': 'hero 2',
    'art/sky.psd': 'sky',
    'art/oak.psd': 'tree',
    'notes.txt': 'untracked',
  });
  for (const path of ['art/rock.psd', 'art/tree.psd']) ana.delete(path);
  const { stderr } = await ana.s3lfs('commit', '-m', 'edits');
  expect(await assetsIn(ana)).toEqual(['art/hero.psd']);
  expect([/moved/, /new, and/, /deleted/].map((heading) => listedUnder(stderr, heading))).toEqual([
    ['art/tree.psd -> art/oak.psd'],
    ['art/sky.psd', 'notes.txt'],
    ['art/rock.psd'],
  ]);

  ana.write({ 'src/main.py': 'new code' });
  const all = await ana.s3lfs('commit', '-am', 'the rest', '--json');
  expect(JSON.parse(all.stdout)).toMatchObject({
    commit: await ana.gitText('rev-parse', 'HEAD'),
    committed: [
      { kind: 'renamed', path: 'art/oak.psd', oldPath: 'art/tree.psd' },
      { kind: 'removed', path: 'art/rock.psd' },
      { kind: 'added', path: 'art/sky.psd' },
    ],
  });
  expect(await filesIn(ana)).toEqual([MANIFEST, 'notes.txt', 'src/main.py']);
  await ana.git('push');
  await ben.git('pull');
  ben.expectFiles({
    'art/oak.psd': 'tree',
    'art/sky.psd': 'sky',
    'art/rock.psd': undefined,
    'art/tree.psd': undefined,
    'src/main.py': 'new code',
  });
});

test('other options go to git, and a commit that git refuses loses nothing', async () => {
  const { ana } = await createStudio();
  ana.write({ ...EDITS, '-odd': 'text' });
  await ana.s3lfs(
    'commit',
    '--author',
    'Cy <cy@example.com>',
    '-s',
    '-m',
    'one',
    '-m',
    'two',
    '--',
    'art/hero.psd',
    '-odd',
  );
  expect(await ana.gitText('log', '-1', '--format=%an|%B')).toMatch(/^Cy\|one\n\ntwo\n\nSigned-off-by/);
  expect(await filesIn(ana)).toEqual(['-odd', MANIFEST]);
  await ana.s3lfs('commit', '--amend', '--no-edit', 'art/rock.psd');
  expect(await assetsIn(ana)).toEqual(['art/hero.psd', 'art/rock.psd']);

  const head = await ana.gitText('rev-parse', 'HEAD');
  for (const [code, ...args] of [
    [1, '-m', ''],
    [2, '--dry-run'],
    [2, '-a', 'art'],
    [2, '-m', 'x', 'nothing'],
  ])
    expect((await ana.attempt('commit', ...args)).code).toBe(code);
  expect(await ana.gitText('rev-parse', 'HEAD')).toBe(head);
  ana.expectFiles(EDITS);
});

test('the first commit of a repository takes the manifest, the rules and the settings', async () => {
  const { repo } = await createRepository({ ...ART, 'main.py': 'code' });
  await repo.s3lfs('add', 'art');
  const { stderr } = await repo.s3lfs('commit', '-m', 'first', 'art');
  expect(await filesIn(repo)).toEqual(['.gitignore', MANIFEST, '.s3lfsconfig']);
  expect(Object.keys(await repo.hashesAt('HEAD'))).toEqual(Object.keys(ART));
  expect(stderr).toMatch(/hooks do not run s3lfs/);
});

test('once an asset is staged, the next git commit takes it alone, as it was staged, and the one after takes all', async () => {
  const { ana, ben } = await createStudio();
  ana.write(EDITS);
  await ana.s3lfs('add', 'art/hero.psd');
  ana.write({ 'art/hero.psd': 'hero 3' });
  const { stderr } = await ana.git('commit', '-m', 'staged');
  expect(listedUnder(stderr, /left out/)).toEqual(Object.keys(EDITS));
  await ana.git('push');
  await ben.git('pull');
  ben.expectFiles({ ...ART, 'art/hero.psd': 'hero 2' });

  const next = await ana.save({ 'src/main.py': 'new code' });
  expect(listedUnder(next.stderr, /this commit changes/)).toEqual(Object.keys(EDITS));
  expect(await assetsIn(ana)).toEqual(Object.keys(EDITS));
});

test('add takes new, moved and deleted assets of a folder, and never makes assets of source files', async () => {
  const { ana } = await createStudio();
  ana.write({ 'art/sky.psd': 'sky', 'art/oak.psd': 'tree', 'src/new.py': 'more', 'audio/a.wav': 'a' });
  for (const path of ['art/rock.psd', 'art/tree.psd']) ana.delete(path);
  const staged = async (path) =>
    (await ana.json('add', path)).staged.map((each) => `${each.kind} ${each.path}`);
  expect(await staged('audio')).toEqual(['added audio/a.wav']);
  expect(await staged('.')).toEqual(['renamed art/oak.psd', 'removed art/rock.psd', 'added art/sky.psd']);
  expect(await ana.gitText('status', '--porcelain')).toBe(`M  .gitignore\nM  ${MANIFEST}\nA  src/new.py`);
  expect(await ana.attempt('add', 'nothing')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('nothing matches no'),
  });
});

test('git commit PATH, and git add --force of an asset, commit no other asset', async () => {
  const { ana } = await createStudio();
  ana.write({ ...EDITS, 'src/main.py': 'new code' });
  const { stderr } = await ana.git('commit', '-m', 'typo', 'src/main.py');
  expect(await filesIn(ana)).toEqual(['src/main.py']);
  expect(listedUnder(stderr, /left out/)).toEqual(Object.keys(EDITS));
  await ana.git('push');
  expect(await ana.gitText('status', '--porcelain')).toBe('');

  await ana.s3lfs('track', 'art/hero.psd');
  await ana.git('commit', '-m', 'hero', MANIFEST);
  expect(await assetsIn(ana)).toEqual(['art/hero.psd']);

  await ana.git('add', '--force', 'art/rock.psd');
  await ana.git('commit', '-m', 'rock');
  expect([await filesIn(ana), await assetsIn(ana)]).toEqual([[MANIFEST], ['art/rock.psd']]);
  expect(await ana.porcelain()).toEqual(['M art/tree.psd']);
});

test('a hook names the first few assets, and counts the rest', async () => {
  const files = (text) =>
    Object.fromEntries(Array.from({ length: 14 }, (_, index) => [`art/${10 + index}`, text + index]));
  const { ana, ben } = await createStudio({ files: files('a') });
  const { stderr } = await ana.save({ ...files('b'), 'src/main.py': 'new code' });
  const names = Object.keys(files()).slice(0, 10);
  expect(listedUnder(stderr, /this commit changes/)).toEqual([...names, 'and 4 more']);
  await ana.git('push');
  expect(listedUnder((await ben.git('pull')).stderr, /Checked out/)).toEqual([
    ...names.map((name) => `checkout ${name}`),
    'and 4 more',
  ]);
});

test("unstaging in git's way keeps the edits on disk, and leaves nothing pending", async () => {
  const { ana } = await createStudio();
  ana.write(EDITS);
  expect((await ana.tryGit('commit', '-m', 'x')).stderr).not.toContain('this commit changes');
  await ana.git('reset');
  await ana.git('restore', MANIFEST);
  ana.expectFiles(EDITS);
  expect(await ana.json('status')).toMatchObject({
    pendingVersions: 0,
    assets: Object.keys(EDITS).map((path) => ({ path, state: 'modified' })),
  });
});

test('status names what is pending, also on another branch, until it is sent', async () => {
  const { ana } = await createStudio();
  await ana.git('switch', '-c', 'side');
  await ana.save({ 'art/hero.psd': 'hero 2' });
  await ana.git('switch', 'main');
  expect((await ana.s3lfs('status')).stdout).toMatch(/^not pushed +art\/hero.psd\n/);
  await ana.git('push', 'origin', 'side');
  expect((await ana.s3lfs('status')).stdout).not.toContain('not pushed');
});

test("only add settles a conflict with a teammate's version, and a folder never does", async () => {
  const { ana, ben } = await createStudio();
  await publish(ben, { 'art/hero.psd': "ben's" });
  ana.write({ 'art/hero.psd': "ana's", 'art/new.psd': 'new' });
  await ana.git('pull');
  for (const choice of ['art/hero.psd', '-a'])
    expect((await ana.attempt('commit', '-m', 'x', choice)).code).toBe(1);
  for (const command of [
    ['commit', '--allow-empty', '-m', 'every edit'],
    ['add', 'art'],
    ['track', 'art'],
  ]) {
    expect(listedUnder((await ana.s3lfs(...command)).stderr, /a newer version has met your edit/)).toEqual([
      'art/hero.psd',
    ]);
  }
  expect((await ana.hashesAt('HEAD'))['art/hero.psd']).toBe(sha256("ben's"));
  expect((await ana.s3lfs('add', 'art/hero.psd')).stderr).toMatch(
    /replaces a version that it was not made from/,
  );
  await ana.s3lfs('commit', '-m', 'mine');
  expect((await ana.hashesAt('HEAD'))['art/hero.psd']).toBe(sha256("ana's"));
});

test('in a merge, commit waits for every conflict, and add settles one with the file on disk', async () => {
  const { ana, ben } = await createStudio();
  await publish(ben, EDITS);
  await ana.save({ 'art/hero.psd': 'hero 3', 'art/rock.psd': 'rock 3' });
  expect((await ana.tryGit('pull', '-X', 'theirs')).stderr).toContain('-X theirs');
  ana.write({ 'art/hero.psd': 'both' });
  await ana.s3lfs('add', 'art/hero.psd');
  expect(await ana.attempt('commit', '-m', 'x')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('art/rock.psd'),
  });
  await ana.s3lfs('add', 'art/rock.psd');
  await ana.s3lfs('commit', '--no-edit');
  await ana.git('push');
  await ben.git('pull');
  ben.expectFiles({ 'art/hero.psd': 'both', 'art/rock.psd': 'rock 3', 'art/tree.psd': 'tree 2' });
});

test('what was left out of a commit stays out of its amendment, and of the commit that ends a merge', async () => {
  const { ana, ben } = await createStudio();
  ana.write({ ...EDITS, 'src/main.py': 'mine' });
  await ana.s3lfs('commit', '-m', 'hero', 'art/hero.psd', 'src');
  for (const amend of [ana.git, ana.s3lfs]) {
    const hero = `amended by ${amend.name}`;
    ana.write({ 'art/hero.psd': hero });
    await amend('commit', '--amend', '-m', 'better');
    expect(await ana.hashesAt('HEAD')).toMatchObject({
      'art/hero.psd': sha256(hero),
      'art/rock.psd': sha256('rock'),
    });
  }
  await publish(ben, { 'src/main.py': 'theirs' });
  expect((await ana.attempt('pull')).code).toBe(1);
  await ana.save({ 'src/main.py': 'both' });
  expect(await assetsIn(ana)).toEqual([]);
});
