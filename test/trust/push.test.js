import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { insert, KiB, manyFiles, MiB, noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { createTeam, MANIFEST } from '../support/world.js';

let clones = 0;
async function expectNewCloneToHave({ folder }, branch, files) {
  const name = `new-${clones++}`;
  await folder('.').git('clone', '-q', '-b', branch, 'remote.git', name);
  await folder(name).s3lfs('checkout', '--all');
  folder(name).expectFiles(files);
}

async function losePacks(bucket) {
  for (const key of await bucket.keys('project/packs/')) await bucket.delete(key);
}

test('a hook that crashes or is gone stops a push of assets, and lets one of code through', async () => {
  const { ana, home, remote } = await createTeam({ a: 'first' });
  const crashing = ana.with({ NODE_OPTIONS: '--require ./gone.js' });
  await ana.save({ 'code.txt': 'code' });
  expect((await crashing.spawn('sh', ['-c', 'git push 2>/dev/null'])).code).toBe(0);
  const published = await remote.gitText('rev-parse', 'main');
  await ana.save({ a: 'edited' });
  const crashed = await crashing.spawn('sh', ['-c', 'git push 2>&1']);
  expect(crashed).toMatchObject({ code: 1, stdout: expect.stringContaining('--no-verify') });

  await ana.git('config', 's3lfs-install.place', `${home}/gone|${home}/gone`);
  ana.at(home).delete('bin/s3lfs');
  expect(await ana.with({ PATH: process.env.PATH }).tryGit('push')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/s3lfs was not found[^]*--no-verify/),
  });
  expect(await remote.gitText('rev-parse', 'main')).toBe(published);
});

test('input that makes no sense, and a tip whose manifest does not, stop a push', async () => {
  const team = await createTeam({ a: 'first' });
  const { ana } = team;
  expect((await ana.spawn('s3lfs', ['hook', 'pre-push', 'origin'], 'nonsense\n')).code).toBe(3);
  const good = ana.text(MANIFEST);
  await ana.save({ [MANIFEST]: `<<<<<<< ours\n${good}` });
  expect(await ana.tryGit('push')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('conflict marker'),
  });
  await ana.save({ [MANIFEST]: good, a: 'mended' });
  await ana.git('push');
  await expectNewCloneToHave(team, 'main', { a: 'mended' });
});

test('a push from a bare repository uploads what its work trees committed', async () => {
  const team = await createTeam({ a: 'first' });
  const { folder } = team;
  await folder('.').git('clone', '--bare', 'remote.git', 'bare.git');
  await folder('bare.git').git('worktree', 'add', '../tree', 'main');
  await folder('tree').s3lfs('install');
  await folder('tree').s3lfs('sync');
  await folder('tree').save({ a: 'edited' });
  await folder('bare.git').git('push', 'origin', 'main');
  await expectNewCloneToHave(team, 'main', { a: 'edited' });
});

test('a push uploads for any branch name', async () => {
  const { ana, bucket } = await createTeam({ a: 'first' });
  for (const branch of ['new\u3000art', 'new\u00a0art', 'new\u2028art']) {
    await ana.git('switch', '-c', branch);
    await ana.save({ a: branch });
    await ana.git('push', '-u', 'origin', 'HEAD');
    expect(await bucket.keys()).toContain(`project/recipes/${sha256(branch)}`);
  }
});

test("an earlier version's hooks stop a push on an error, and are renewed", async () => {
  const { ana } = await createTeam({ a: 'first' });
  const current = ana.text('.git/hooks/pre-push');
  await ana.save({ [MANIFEST]: 'files: [' }, 'broken');
  ana.write({ '.git/hooks/pre-push': readFileSync(new URL('../fixtures/pre-push-0.1.sh', import.meta.url)) });
  expect((await ana.tryGit('push')).code).toBe(1);
  expect(ana.text('.git/hooks/pre-push')).toBe(current);
});

test('a tracking ref does not vouch for a branch that the remote has deleted', async () => {
  const team = await createTeam({ a: 'first' });
  const { ana, ben, bucket } = team;
  await ana.git('switch', '-c', 'topic');
  await ana.save({ a: 'topic' });
  await ana.git('push', '-u', 'origin', 'topic');
  await ben.git('push', 'origin', ':topic');
  await ben.s3lfs('cleanup', '--force', '--grace', '0');
  expect(await bucket.keys()).not.toContain(`project/recipes/${sha256('topic')}`);
  await ana.git('switch', 'main');
  await ana.git('merge', 'topic');
  await ana.git('push');
  await expectNewCloneToHave(team, 'main', { a: 'topic' });
});

test('an old commit that a cleanup has emptied is not pushed as a tip', async () => {
  const { ana, ben } = await createTeam({ a: 'first' });
  await ana.save({ a: 'second' });
  await ana.git('push');
  await ben.git('pull');
  await ben.s3lfs('cleanup', '--force', '--grace', '0', '--current');
  await ben.s3lfs('cache', '--prune');
  for (const target of ['HEAD~:refs/heads/old', '+HEAD~:main'])
    expect(await ben.tryGit('push', 'origin', target)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('nor in this clone'),
    });
});

test.each([['flat'], ['sharded']])(
  'a merge with a branch from before the store moved brings its content along: %s',
  async (form) => {
    const team = await createTeam({ 'data/a': 'a' });
    const { ana } = team;
    if (form === 'sharded') await ana.s3lfs('shard').then(() => ana.commit());
    await ana.git('switch', '-c', 'topic');
    ana.write({ 'data/b': 'b' });
    await ana.s3lfs('track', 'data/b');
    await ana.commit();
    await ana.git('push', 'origin', 'topic');
    await ana.git('switch', 'main');
    await ana.save({ [MANIFEST]: ana.text(MANIFEST).replace('repo_prefix: project', 'repo_prefix: moved') });
    await ana.git('push');
    await ana.git('merge', 'topic');
    await ana.git('push');
    await expectNewCloneToHave(team, 'main', { 'data/a': 'a', 'data/b': 'b' });
  },
);

test('neither an edit nor a return to earlier bytes relies on a lost pack', async () => {
  const first = noise(4 * MiB);
  const team = await createTeam({ a: first });
  const { ana, bucket } = team;
  for (const a of [insert(first, first.length, 'more'), first]) {
    await losePacks(bucket);
    await ana.save({ a });
    await ana.git('push');
    await expectNewCloneToHave(team, 'main', { a });
  }
});

test('small content whose bundle leads to a lost pack is stored again, and found', async () => {
  const files = manyFiles('small', 40, KiB);
  const team = await createTeam(files);
  const { ana, bucket, folder } = team;
  await losePacks(bucket);
  await ana.s3lfs('remove', 'small');
  ana.write({ copy: files['small/0.bin'] });
  ana.delete('small');
  await ana.s3lfs('track', 'copy');
  await ana.commit();
  await ana.git('push');
  await expectNewCloneToHave(team, 'main', { copy: files['small/0.bin'] });
  await folder('.').git('clone', 'remote.git', 'reader');
  expect((await folder('reader').s3lfs('cat', 'copy')).bytes).toEqual(files['small/0.bin']);
});

test('neither verify nor a push takes a cached bundle for the one in the bucket', async () => {
  const files = manyFiles('small', 40, KiB);
  const team = await createTeam(files);
  const { ana, bucket } = team;
  await bucket.put((await bucket.keys('project/bundles/'))[0], 'overwritten');
  expect([(await ana.attempt('verify')).code, (await ana.attempt('verify', '--deep')).code]).toEqual([1, 1]);
  await ana.s3lfs('mv', 'small', 'moved');
  await ana.commit();
  await ana.git('push');
  await expectNewCloneToHave(team, 'main', { 'moved/7.bin': files['small/7.bin'] });
});

test('verify fails for history that it cannot see', async () => {
  const { ana, folder, remote } = await createTeam({ a: 'first' });
  const good = ana.text(MANIFEST);
  await ana.save({ [MANIFEST]: `=======\n${good}` });
  await ana.save({ [MANIFEST]: good });
  await ana.git('push');
  await folder('.').git('clone', '--depth=1', `file://${remote.root}`, 'shallow');
  for (const [clone, reason] of [
    [ana, 'conflict marker'],
    [folder('shallow'), 'shallow'],
  ]) {
    await clone.s3lfs('verify');
    expect(await clone.attempt('verify', '--history')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(reason),
    });
  }
});

test('a push of one edit takes at most twelve requests, on a new branch of a remote that has moved on too', async () => {
  let big = noise(40 * MiB);
  const { ana, ben, server } = await createTeam({
    big,
    ...manyFiles('small', 200, KiB),
    ...manyFiles('mid', 20, MiB),
  });
  for (const round of [1, 2, 3]) {
    await ben.git('pull');
    await ben.save({ 'code.txt': String(round) });
    await ben.git('push');
    await ana.git('switch', '-c', `round-${round}`);
    await ana.save({ big: (big = insert(big, 10 * round * MiB, 'edit')) });
    const { requests } = await server.measure(() => ana.git('push', 'origin', 'HEAD'));
    expect(requests.length).toBeLessThanOrEqual(12);
  }
});

test('code on an old base can be pushed without the bucket', async () => {
  const { ana, ben, server } = await createTeam({ a: 'first' });
  await ana.save({ a: 'second' });
  await ana.git('push');
  await ben.git('switch', '-c', 'code');
  await ben.save({ 'code.txt': 'code' });
  server.inject(/./, faults.status(403, 'ExpiredToken'));
  expect((await ben.git('push', 'origin', 'code')).stderr).toContain('could not confirm');
});

test('another branch on the remote does not vouch for what a merge brings to main', async () => {
  const { ana, ben } = await createTeam({ a: 'first' });
  await ben.git('switch', '-c', 'topic');
  await ben.save({ a: 'never uploaded' });
  await ben.git('push', '--no-verify', 'origin', 'topic');
  await ana.git('pull', 'origin', 'topic');
  expect((await ana.tryGit('push')).code).toBe(1);
  await ben.s3lfs('push');
  await ana.git('push');
});

test('a merge of a flat manifest with a sharded one says how to go on, and is not pushed half done', async () => {
  const { ana, ben } = await createTeam({ 'data/a': 'first' });
  await ben.save({ 'data/a': 'ben' });
  await ben.git('push');
  await ana.s3lfs('shard');
  await ana.commit();
  expect((await ana.tryGit('pull')).stderr).toContain('only one side of the merge has a sharded manifest');
  await ana.save({ [MANIFEST]: ana.text(MANIFEST).replace(/^[<=>]{7}.*\n/gm, '') });
  expect(await ana.tryGit('push')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('has entries of its own'),
  });
});

test("a fork catches up without the bucket, but not with the user's own assets", async () => {
  const { ana, ben, server, folder } = await createTeam({ a: 'first' });
  await folder('.').git('clone', '--bare', 'remote.git', 'fork.git');
  await ben.git('remote', 'add', 'fork', folder('fork.git').root);
  await ana.save({ a: 'second' });
  await ana.git('push');
  await ben.git('pull');
  server.inject(/./, faults.status(403, 'ExpiredToken'));
  expect((await ben.git('push', 'fork', 'main')).stderr).toContain('could not confirm');
  await ben.save({ a: 'ben' });
  await ben.git('push', '--no-verify', 'fork', 'main');
  expect((await ben.tryGit('push', 'origin', 'main')).code).toBe(1);
});
