import { expect, test } from 'vitest';
import { sha256 } from '../support/data.js';
import { createTeam, MANIFEST } from '../support/world.js';

test('each way of committing names what is on disk, without the network', async () => {
  const { ana, server } = await createTeam({ 'art/a': 'v0' });
  await ana.save({ 'code.txt': '0', 'other.txt': '0' });
  const ways = [
    ['-m', 'plain'],
    ['-am', 'all'],
    ['--amend', '--no-edit'],
  ];
  const { requests } = await server.measure(async () => {
    for (const way of ways) {
      ana.write({ 'art/a': way.join(), 'code.txt': way.join() });
      if (way.length === 2) await ana.git('add', 'code.txt');
      await ana.git('commit', ...way);
      expect(await ana.hashesAt('HEAD')).toEqual({ 'art/a': sha256(way.join()) });
      expect(await ana.gitText('status', '--porcelain')).toBe('');
    }
  });
  expect(requests).toEqual([]);
  expect(await ana.json('status')).toMatchObject({ assets: [], pending: ['art/a'], pendingVersions: 2 });
});

test('when only assets have changed, the hook says to repeat the commit, which then works', async () => {
  const { ana } = await createTeam({ a: 'v1' });
  ana.write({ a: 'v2' });
  const first = await ana.tryGit('commit', '-am', 'edit');
  expect(first.stderr).toContain('commit again');
  if (first.code !== 0) await ana.git('commit', '-am', 'edit');
  expect(await ana.hashesAt('HEAD')).toEqual({ a: sha256('v2') });
});

test("the ignore block is staged with the manifest, and the user's other changes to that file are not", async () => {
  const { ana } = await createTeam({ a: 'a' });
  ana.write({ b: 'b', '.gitignore': `*.log\n${ana.text('.gitignore')}` });
  await ana.s3lfs('track', 'b');
  await ana.git('commit', '--allow-empty', '-m', 'b');
  expect(Object.keys(await ana.hashesAt('HEAD'))).toEqual(['a', 'b']);
  expect(await ana.gitText('show', 'HEAD:.gitignore')).toBe(
    ana.text('.gitignore').replace('*.log\n', '').trim(),
  );
});

test('an asset is kept out of git, and new and missing files get only a hint', async () => {
  const { ana } = await createTeam({ 'art/a': 'a', 'art/b': 'b' });
  await ana.git('add', '--force', 'art/a');
  ana.delete('art/b');
  const { stderr } = await ana.save({ 'art/new': 'new' });
  expect(stderr).toMatch(/are assets.*\n {2}art\/a\n[^]*new.*\n {2}art\/new\n[^]*deleted.*\n {2}art\/b\n/);
  expect(await ana.gitText('ls-tree', '-r', '--name-only', 'HEAD')).toBe(
    `.gitignore\n${MANIFEST}\n.s3lfsconfig`,
  );
  expect(Object.keys(await ana.hashesAt('HEAD'))).toEqual(['art/a', 'art/b']);
  ana.expectFiles({ 'art/a': 'a', 'art/b': undefined });
});

test('auto_track: false records nothing at commit or at push', async () => {
  const { ana } = await createTeam({ a: 'v1' });
  await ana.save({ '.s3lfsconfig': 'auto_track: no\n', a: 'v2' });
  await ana.git('push');
  expect(await ana.porcelain()).toEqual(['M a']);
});

test('with nothing to do, the hooks are silent; with a broken manifest, git goes on', async () => {
  const { ana, server } = await createTeam({ a: 'a' });
  const quiet = await server.measure(async () => [
    await ana.save({ 'code.txt': 'code' }),
    await ana.git('switch', '-qc', 'other'),
    await ana.git('reset', '-q', '--hard'),
    await ana.git('push', '-q', 'origin', 'other'),
  ]);
  expect([quiet.requests, quiet.result.map(({ stdout, stderr }) => stdout + stderr).join('')]).toEqual([
    [],
    '',
  ]);
  expect((await ana.save({ [MANIFEST]: 'files: [', a: 'edit' })).stderr).toMatch(/^s3lfs: warning: .*line 1/);
  ana.expectFiles({ a: 'edit' });
});

test('rewording an old commit does not put edits into it', async () => {
  const { ana } = await createTeam({ a: 'v1' });
  await ana.save({ 'code.txt': 'code' });
  ana.write({ a: 'unfinished' });
  await ana.with({ GIT_SEQUENCE_EDITOR: 'sed -i.bak 1s/pick/reword/' }).git('rebase', '-i', 'HEAD~1');
  expect(await ana.porcelain()).toEqual(['M a']);
});

test('an asset that was moved by hand is kept out of git, also under a GUI with literal pathspecs', async () => {
  const { ana } = await createTeam({ 'art/a': 'asset' });
  ana.delete('art/a');
  const { stderr } = await ana
    .with({ GIT_LITERAL_PATHSPECS: '1' })
    .save({ 'gfx/a': 'asset', 'gfx/text': 'other', 'art/new': '' });
  expect(stderr).toMatch(/ {2}art\/a -> gfx\/a\n[^]* {2}art\/new\n/);
  expect([await ana.gitText('ls-files', 'gfx'), Object.keys(await ana.hashesAt('HEAD'))]).toEqual([
    'gfx/text',
    ['gfx/a'],
  ]);
});
