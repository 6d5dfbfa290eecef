import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { faults } from '../support/s3-server.js';
import { createTeam } from '../support/world.js';
import { ART, assetsIn, createStudio, EDITS, listedUnder } from './studio.js';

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
  expect(await ana.attempt('restore', 'src/no-such.py')).toMatchObject({ code: 2 });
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
  expect(stdout).toMatch(/^changed +art\/hero.psd +\(staged\)\nchanged +art\/rock.psd\n/);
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

test('a pushed version that was brought back and discarded does not count as not pushed', async () => {
  const { ana } = await createTeam({ 'art/a': 'first' });
  ana.write({ 'art/a': 'second' });
  await ana.s3lfs('commit', '-am', 'Second');
  await ana.git('push', '-q');
  await ana.s3lfs('checkout', '--rev', 'HEAD~', 'art/a');
  await ana.s3lfs('restore', 'art/a');
  await ana.git('switch', '-qc', 'old', 'HEAD~');
  expect(await ana.json('status')).toMatchObject({ notPushed: [], pendingVersions: 0 });

  ana.write({ 'art/a': 'third' });
  await ana.s3lfs('restore', 'art/a');
  ana.write({ 'art/a': 'third' });
  await ana.s3lfs('commit', '-am', 'Third');
  expect(await ana.json('status')).toMatchObject({ notPushed: ['art/a'], pendingVersions: 1 });
});

test.for([['sync'], ['restore', 'art'], ['checkout', '--all']])(
  'a deleted file that %s could not bring back is not committed as a deletion',
  async (command) => {
    const files = { 'art/a': 'lost', 'art/b': 'kept', 'art/c': 'edited' };
    const { ben } = await createTeam(files);
    rmSync(ben.path('art/a'));
    const offline = ben.with({ S3LFS_ENDPOINT_URL: 'http://127.0.0.1:9', S3LFS_RETRIES: '0' });
    expect((await offline.attempt(...command)).code).toBe(1);
    ben.write({ 'art/c': 'again' });
    await ben.s3lfs('commit', '-am', 'Edit');
    expect(Object.keys(await ben.hashesAt('HEAD'))).toEqual(Object.keys(files));
    await ben.s3lfs('sync');
    ben.expectFiles({ 'art/a': 'lost' });
  },
);
