import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { sha256 } from '../support/data.js';
import { createTeam } from '../support/world.js';

/** One branch adds an asset to the folder that the other moves. */
async function addAndMove({ sharded, name = '' }) {
  const team = await createTeam(
    Object.fromEntries([1, 2, 3, 4, 5].map((index) => [`data/${name}${index}`, `file ${index}`])),
  );
  const { ana } = team;
  if (sharded) await ana.s3lfs('shard').then(() => ana.commit());
  await ana.git('switch', '-c', 'topic');
  ana.write({ 'data/new': 'new' });
  await ana.s3lfs('track', 'data/new');
  await ana.commit();
  await ana.git('switch', 'main');
  await ana.s3lfs('mv', 'data', 'sets');
  await ana.commit();
  return team;
}

const LONG = 'a rather long name, so that git takes one shard for the other one renamed ';
const shard = async (clone, name) =>
  Object.keys(parse(await clone.gitText('show', `HEAD:.s3lfs_manifest/${name}.yaml`)));

test.each([
  ['a merge', ['merge', 'topic']],
  ['a cherry-pick', ['cherry-pick', 'topic']],
  ['a merge that no hook saw', ['-c', 'core.hooksPath=none', 'merge', 'topic']],
])('after %s, an entry from a renamed shard takes edits and goes home', async (_name, command) => {
  const { ana, ben } = await addAndMove({ sharded: true, name: LONG });
  await ana.git(...command);
  expect(await ana.gitText('status', '--porcelain')).toBe('');
  if (command[0] === 'merge') expect(await shard(ana, 'data')).toEqual(['data/new']);
  await ana.s3lfs('checkout', 'data/new');
  ana.write({ 'data/new': 'edited' });
  await ana.s3lfs('track', 'data/new');
  await ana.commit();
  await ana.s3lfs('sync');
  expect([await shard(ana, 'data'), (await shard(ana, 'sets')).length]).toEqual([['data/new'], 5]);
  await ana.git('push');
  await ben.git('pull');
  for (const clone of [ana, ben]) clone.expectFiles({ 'data/new': 'edited' });
});

test("of two entries for a path, its own shard's counts", async () => {
  const { ana } = await addAndMove({ sharded: true });
  await ana.git('switch', 'topic');
  ana.write({ '.s3lfs_manifest/sets.yaml': `data/new: {sha256: ${sha256('old')}, size: 3}\n` });
  expect((await ana.json('ls')).assets.find(({ path }) => path === 'data/new').sha256).toBe(sha256('new'));
  expect((await ana.commit()).stderr).toContain('had a second entry');
  expect(ana.exists('.s3lfs_manifest/sets.yaml')).toBe(false);
});

test('a shard that one side deleted is merged by entry', async () => {
  const { ana } = await addAndMove({ sharded: true });
  expect(await ana.tryGit('merge', 'topic')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('merged by entry'),
  });
  await ana.commit();
  expect(await shard(ana, 'data')).toEqual(['data/new']);
  ana.expectFiles({ 'data/new': 'new', 'data/1': undefined, 'sets/1': 'file 1' });
});

test.each([
  ['merged here', []],
  ['merged with no hook, and pulled', ['-c', 'core.hooksPath=none']],
])('an asset whose rule the other side dropped stays hidden: %s', async (_name, options) => {
  const { ana, ben } = await addAndMove({});
  await ana.git(...options, 'merge', 'topic');
  await ana.git('push');
  await ben.git('pull');
  const clone = options.length > 0 ? ben : ana;
  expect(ben.text('.gitignore').includes('/data/new')).toBe(clone === ana);
  clone.write({ 'data/new': 'edited' });
  await clone.git('clean', '-fd');
  expect([clone.text('data/new'), await clone.gitText('status', '--porcelain')]).toEqual(['edited', '']);
  await clone.commit();
  expect(await clone.gitText('show', 'HEAD:.gitignore')).toContain('/data/new');
  expect(clone.text('.git/info/exclude')).not.toContain('data/new');
});

test('files follow the manifest back after a remove or a move', async () => {
  const { ana } = await createTeam({ 'data/a': 'a' });
  await ana.s3lfs('sync');
  await ana.s3lfs('remove', 'data/a');
  ana.delete('data/a');
  await ana.git('reset', '--hard');
  ana.expectFiles({ 'data/a': 'a' });
  await ana.git('switch', '-c', 'topic');
  await ana.s3lfs('mv', 'data/a', 'data/b');
  await ana.commit();
  await ana.git('switch', 'main');
  ana.expectFiles({ 'data/a': 'a', 'data/b': undefined });
});

test('the mark of the last sync does not outlive the state', async () => {
  const { ben } = await createTeam({ a: 'a' });
  ben.delete('.git/s3lfs/state.json');
  ben.delete('a');
  await ben.git('switch', '-c', 'other');
  ben.expectFiles({ a: 'a' });
});

test.each(['--continue', '--abort'])('after a choice in a renamed shard, a rebase can %s', async (way) => {
  const { ana } = await addAndMove({ sharded: true, name: LONG });
  const edited = `data/${LONG}1`;
  const moved = `sets/${LONG}1`;
  await ana.save({ [moved]: 'on main', [`sets/${LONG}2`]: 'later' });
  await ana.git('switch', 'topic');
  await ana.save({ [edited]: 'edited' });
  await ana.git('switch', 'main');
  expect((await ana.tryGit('rebase', 'topic')).code).toBe(1);
  await ana.s3lfs('checkout', '--ours', '--all');
  await ana.git('rebase', way);
  expect(await ana.gitText('status', '--porcelain')).toBe('');
  ana.expectFiles({
    [edited]: undefined,
    [moved]: way === '--abort' ? 'on main' : 'edited',
    [`sets/${LONG}2`]: 'later',
  });
});

test('files follow a reset while a rebase has stopped', async () => {
  const { ana } = await createTeam({ a: 'v1' });
  await ana.git('branch', 'topic');
  await ana.save({ a: 'main' });
  await ana.git('switch', 'topic');
  for (const a of ['topic', 'more']) await ana.save({ a });
  await ana.tryGit('rebase', 'main');
  await ana.git('reset', '--hard', 'main~');
  ana.expectFiles({ a: 'v1' });
});

test('an edit whose entry has gone stays hidden until it is settled', async () => {
  const { ana, ben } = await createTeam({ 'data/a': 'a', 'data/b': 'b' });
  await ana.s3lfs('mv', 'data', 'sets');
  await ana.commit();
  await ana.git('push');
  ben.write({ 'data/a': 'edit' });
  await ben.git('pull');
  await ben.git('clean', '-fd');
  await ben.commit();
  expect([ben.text('data/a'), await ben.gitText('ls-files', 'data')]).toEqual(['edit', '']);
  await ben.s3lfs('checkout', '--force', 'data/a');
  expect(ben.text('.git/info/exclude')).not.toContain('/data/');
});
