import { expect, test } from 'vitest';
import { sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { createRepository, createTeam, MANIFEST } from '../support/world.js';

const fetched = ({ requests }) => requests.flatMap(({ key }) => /recipes\/(.+)/.exec(key)?.[1] ?? []);

test('switching moves only what changed, a file may become a folder, and going back is offline', async () => {
  const { ana, ben, server } = await createTeam({ same: 'same', changed: 'v1', scene: 'a file' });
  await ana.git('switch', '-c', 'topic');
  ana.delete('scene');
  ana.write({ 'scene/part': 'a part', changed: 'v2' });
  await ana.s3lfs('track', 'scene');
  await ana.commit();
  await ana.git('push', 'origin', 'topic');
  await ben.git('fetch');
  expect(fetched(await server.measure(() => ben.git('switch', 'topic'))).sort()).toEqual(
    ['v2', 'a part'].map(sha256).sort(),
  );
  const back = await server.measure(async () => {
    await ben.git('switch', 'main');
    ben.expectFiles({ same: 'same', changed: 'v1', scene: 'a file' });
    await ben.git('switch', 'topic');
    ben.expectFiles({ changed: 'v2', 'scene/part': 'a part' });
  });
  expect(back.requests).toEqual([]);
});

test('assets follow reset, revert, cherry-pick, stash and restore', async () => {
  const { ana } = await createTeam({ a: 'v1' });
  await ana.save({ a: 'v2' });
  const edit = await ana.gitText('rev-parse', 'HEAD');
  const after = async (command, content) => {
    await ana.git(...command.split(' '));
    ana.expectFiles({ a: content });
  };
  await after('revert --no-edit HEAD', 'v1');
  await after('reset --hard HEAD~1', 'v2');
  await after('reset --hard HEAD~1', 'v1');
  await after(`cherry-pick -n ${edit}`, 'v2');
  await after('stash', 'v1');
  await after('stash pop', 'v2');
  await after(`restore -SW ${MANIFEST}`, 'v1');
  await after(`cherry-pick ${edit}`, 'v2');
  await ana.git('clean', '-xdf');
  await after('checkout --force main', 'v2');
});

test('a version undone by a reset that no hook saw does not return', async () => {
  const { ana } = await createTeam({ a: 'v1' });
  await ana.save({ a: 'v2' });
  await ana.git('-c', 'core.hooksPath=none', 'reset', '--hard', 'HEAD~1');
  await ana.save({ 'code.txt': 'code' });
  expect(await ana.hashesAt('HEAD')).toEqual({ a: sha256('v1') });
});

test.each(['--merge', '--apply'])('a rebase with %s downloads only the last version', async (backend) => {
  const { ana, ben, server } = await createTeam({ a: 'v0' });
  await ana.git('switch', '-c', 'topic');
  for (const version of ['v1', 'v2', 'v3']) await ana.save({ a: version });
  await ana.git('push', 'origin', 'topic');
  await ben.save({ 'code.txt': 'code' });
  await ben.git('fetch');
  expect(fetched(await server.measure(() => ben.git('rebase', backend, 'main', 'origin/topic')))).toEqual([
    sha256('v3'),
  ]);
  ben.expectFiles({ a: 'v3' });
});

test('edits, unknown files and uncommitted assets survive', async () => {
  const { ana } = await createTeam({ 'd/changed': 'v1', 'd/same': 'same' });
  await ana.git('branch', 'old');
  ana.write({ 'd/changed': 'v2', 'd/added': 'added' });
  await ana.s3lfs('track', '--all');
  await ana.commit();
  const mine = { 'd/changed': 'edit', 'd/same': 'edit too', 'd/added': 'edit three', 'd/unknown': 'unknown' };
  ana.write(mine);
  expect(
    (await ana.git('switch', 'old')).stderr.match(/kept your edits.*\n {2}d\/changed\n {2}d\/added\n/g),
  ).toHaveLength(1);
  await ana.s3lfs('track', 'd/unknown');
  await ana.git('reset', '--hard');
  ana.expectFiles(mine);
  await ana.commit();
  expect(await ana.hashesAt('HEAD')).toEqual({ 'd/changed': sha256('v1'), 'd/same': sha256('edit too') });
  await ana.s3lfs('sync', '--force');
  ana.expectFiles({ 'd/changed': 'v1', 'd/added': undefined, 'd/unknown': 'unknown' });
});

test("on a branch from before s3lfs, the files are git's", async () => {
  const world = await createRepository({ a: 'in git' });
  const { repo } = world;
  await repo.git('add', 'a');
  await repo.git('commit', '-m', 'before');
  await repo.git('branch', 'before');
  await repo.s3lfs('install');
  repo.write({ a: 'asset', b: 'new asset' });
  await repo.s3lfs('track', 'a', 'b');
  await repo.commit();
  await repo.git('switch', 'before');
  repo.expectFiles({ a: 'in git', b: undefined });
  expect(await repo.gitText('status', '--porcelain')).toBe('');
  await repo.git('switch', 'main');
  repo.expectFiles({ a: 'asset', b: 'new asset' });
});

test('when the store fails, git goes on, and the next command catches up', async () => {
  const { ana, ben, server } = await createTeam({ a: 'v1' });
  await ana.save({ a: 'v2' });
  await ana.git('push');
  server.inject(/./, faults.status(403, 'ExpiredToken'));
  expect((await ben.git('pull')).stderr.match(/s3lfs: warning: .*refused the credentials/g)).toHaveLength(1);
  ben.expectFiles({ a: 'v1' });
  server.heal();
  await ben.git('switch', '-c', 'next');
  ben.expectFiles({ a: 'v2' });
});

test('sync --from deals only with what differs from that commit, and --no-prune keeps files', async () => {
  const { ana } = await createTeam({ untouched: '1', dropped: '2' });
  const plain = await ana.clone();
  await plain.s3lfs('checkout', 'dropped');
  await ana.s3lfs('remove', 'dropped');
  ana.delete('dropped');
  ana.write({ added: '3' });
  await ana.s3lfs('track', 'added');
  await ana.commit();
  await plain.git('pull');
  await plain.s3lfs('sync', '--from', 'HEAD~1', '--no-prune');
  plain.expectFiles({ untouched: undefined, dropped: '2', added: '3' });
  await plain.s3lfs('sync');
  plain.expectFiles({ untouched: '1', dropped: undefined });
});

test('after a killed sync, the files that it had placed are stale and not edits', async () => {
  const { ana, ben, server } = await createTeam({ quick: 'v1', slow: 'v1 too' });
  await ben.git('switch', '-c', 'cached');
  await ben.save({ quick: 'v2' });
  await ben.git('switch', 'main');
  await ana.save({ quick: 'v2', slow: 'v2 too' });
  await ana.git('push');
  await ben.git('-c', 'core.hooksPath=none', 'pull');
  const run = ben.attempt('sync');
  server.inject(/./, () => void run.child.kill('SIGKILL'));
  await run;
  ben.expectFiles({ quick: 'v2', slow: 'v1 too' });
  await ben.git('-c', 'core.hooksPath=none', 'reset', '--hard', 'HEAD~1');
  expect(await ben.porcelain()).toEqual(['S quick']);
});

test("a local file does not replace a teammate's new asset of the same name", async () => {
  const { ana, ben } = await createTeam({ 'd/a': 'a' });
  ana.write({ 'd/new': 'ana' });
  await ana.s3lfs('track', '--all');
  await ana.commit();
  await ana.git('push');
  ben.write({ 'd/new': 'ben' });
  expect((await ben.git('pull')).stderr).toContain('kept your edits');
  await ben.commit();
  expect([(await ben.hashesAt('HEAD'))['d/new'], ben.text('d/new')]).toEqual([sha256('ana'), 'ben']);
});

test('what was recorded and never committed can be had again after a reset, even by way of a stash', async () => {
  const { ana } = await createTeam({ a: 'v1' });
  ana.write({ a: 'recorded', b: 'new' });
  await ana.s3lfs('track', 'a', 'b');
  await ana.git('stash');
  await ana.git('stash', 'pop');
  const [command] = /(?<=`s3lfs )checkout --rev \w+/.exec((await ana.git('reset', '--hard')).stderr);
  ana.expectFiles({ a: 'v1', b: 'new' });
  await ana.s3lfs('cache', '--prune');
  await ana.s3lfs(...command.split(' '), 'a');
  ana.expectFiles({ a: 'recorded' });
  await ana.git('fsck', '--strict');
});
