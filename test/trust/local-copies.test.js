import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { MiB, noise, sha256 } from '../support/data.js';
import { createTeam, MANIFEST } from '../support/world.js';

const goingIn = (plan) => plan.going.map((version) => version.sha256);

/** Two cleanups, a grace period apart, after which the trash is empty. */
async function cleanUpForGood({ server }, clone, ...options) {
  for (let round = 0; round < 2; round++) {
    server.options.daysAhead = (server.options.daysAhead ?? 0) + 15;
    await clone.s3lfs('cleanup', '--force', ...options);
  }
}

const WAYS_TO_UPLOAD = {
  'track and commit': async (ana) => (await ana.s3lfs('track', 'data'), ana.commit()),
  'commit and s3lfs push': async (ana) => (await ana.commit(), ana.s3lfs('push')),
  'commit and a dry run of git push': async (ana) => (
    await ana.commit(),
    ana.git('push', '--dry-run', 'origin', 'HEAD')
  ),
};

test.each(Object.keys(WAYS_TO_UPLOAD))(
  'a parked branch outlives cleanups and a prune, after %s',
  async (way) => {
    const team = await createTeam({ 'data/a': 'first' }, {});
    const { ana, ben } = team;
    await ana.git('switch', '-c', 'parked');
    for (const content of ['overwritten', 'parked']) {
      ana.write({ 'data/a': content });
      await WAYS_TO_UPLOAD[way](ana);
    }
    await ana.git('switch', 'main');
    await cleanUpForGood(team, ben);
    await ana.s3lfs('cache', '--prune');
    ana.delete('.git/s3lfs/cache');
    await ana.git('switch', 'parked');
    ana.expectFiles({ 'data/a': 'parked' });
    await ana.git('push', 'origin', 'parked');
    await ben.git('fetch');
    expect((await ben.s3lfs('cat', '--rev', 'origin/parked~', 'data/a')).stdout).toBe('overwritten');
  },
);

test("a branch that the remote has lost keeps its versions, whatever the cache's size", async () => {
  const team = await createTeam({ a: 'first' }, {});
  const { ana, ben } = team;
  await ana.git('switch', '-c', 'topic');
  await ana.save({ a: 'topic' });
  await ana.git('push', 'origin', 'topic');
  await ben.git('fetch');
  await ben.git('switch', 'topic');
  await ana.git('switch', 'main');
  await ana.git('push', 'origin', ':topic');
  await ana.git('branch', '-D', 'topic');
  await ben.git('fetch', '--prune');
  await ben.with({ S3LFS_CACHE_SIZE: '0' }).git('switch', 'main');
  await cleanUpForGood(team, ana);
  expect(await ben.json('cache', '--prune')).toMatchObject({ files: 0, keptFiles: 1 });
  await ben.git('switch', 'topic');
  ben.expectFiles({ a: 'topic' });
});

test('a claim ends when its content is pushed, when its work is given up, or when it is too old', async () => {
  const { ana, ben, bucket, server } = await createTeam({ a: 'first' }, {});
  const plan = (...options) => ben.json('cleanup', '--force', '--grace', '0', ...options);
  for (const branch of ['dropped', 'forgotten']) {
    await ana.git('switch', '-c', branch, 'main');
    ana.write({ a: branch });
    await ana.s3lfs('track', 'a');
    await ana.commit();
  }
  expect(await plan()).toMatchObject({ going: [], claimed: [{ versions: 2, owner: 'Test in work' }] });

  await ana.git('switch', 'main');
  await ana.git('branch', '-D', 'dropped');
  server.options.allow = ['GetObject', 'PutObject', 'ListBucket'];
  await ana.save({ a: 'second' });
  await ana.git('push');
  server.options.allow = undefined;
  expect(goingIn(await plan())).toEqual([sha256('dropped')]);
  server.options.daysAhead = 100;
  expect(goingIn(await plan('--claim-days', '101'))).toEqual([]);
  expect(goingIn(await plan('--claim-days', '99'))).toEqual([sha256('forgotten')]);
  expect(await bucket.keys('project/repositories/claims/')).toEqual([]);
});

test('snapshots are freed once nothing names them, and not before', async () => {
  const { ana } = await createTeam({ a: 'first' });
  await ana.save({ a: 'draft 0' });
  for (const draft of ['draft 1', 'draft 2', 'final']) {
    ana.write({ a: draft });
    await ana.git('commit', '--amend', '--allow-empty', '--no-edit');
  }
  await ana.git('push');
  ana.write({ staged: 'staged' });
  await ana.s3lfs('track', '--no-upload', 'staged');
  await ana.git('add', MANIFEST);
  ana.write({ staged: 'unstaged' });
  await ana.s3lfs('track', '--no-upload', 'staged');
  expect(await ana.json('cache', '--prune')).toMatchObject({ pendingFiles: 5, keptFiles: 0, files: 0 });
  await ana.git('reflog', 'expire', '--expire=now', '--all');
  await ana.git('push', 'origin', 'HEAD:other');
  expect(
    readdirSync(ana.path('.git/s3lfs/pending'))
      .filter((name) => name.length === 64)
      .sort(),
  ).toEqual(['staged', 'unstaged'].map(sha256).sort());
});

test('evict keeps a file whose stored copy is bad, and claims one that is not pushed', async () => {
  const content = noise(MiB);
  const team = await createTeam({ a: content, b: 'b' }, {});
  const { ana, ben, bucket } = team;
  const [pack] = await bucket.keys('project/packs/');
  await bucket.put(pack, noise((await bucket.get(pack)).length, 'other'));
  expect(await ana.attempt('evict', 'a')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--repair'),
  });
  await ana.s3lfs('verify', '--deep', '--repair');

  await ana.save({ b: 'not pushed' });
  await ana.s3lfs('push');
  await ana.s3lfs('evict', 'a', 'b');
  await cleanUpForGood(team, ben);
  await ana.s3lfs('checkout', '--all');
  ana.expectFiles({ a: content, b: 'not pushed' });
});

test('a push passes over a damaged snapshot', async () => {
  const { ana, ben } = await createTeam({ a: 'first' });
  await ana.save({ a: 'edited' });
  ana.write({ [`.git/s3lfs/pending/${sha256('edited')}`]: '\0'.repeat(6) });
  expect((await ana.git('push')).stderr).toContain('is damaged');
  await ben.git('pull');
  ben.expectFiles({ a: 'edited' });
});

test('a repair, a checkout and cat each pass over a damaged cached file', async () => {
  const { ana, bucket, server } = await createTeam({ a: 'same' });
  const damage = () => ana.write({ [`.git/s3lfs/cache/${sha256('same')}`]: '\0'.repeat(4) });
  damage();
  await bucket.put((await bucket.keys('project/packs/'))[0], '\0'.repeat(4));
  expect((await ana.json('verify', '--deep', '--repair')).repaired).toHaveLength(1);

  ana.write({ twin: 'same' });
  await ana.s3lfs('track', 'twin');
  ana.delete('twin');
  const { requests } = await server.measure(async () => {
    damage();
    await ana.s3lfs('checkout', 'twin');
    damage();
    expect((await ana.s3lfs('cat', 'twin')).stdout).toBe('same');
  });
  expect([requests, ana.text('twin')]).toEqual([[], 'same']);
});

test('a claim and a kept copy, as the first release with them wrote them, still count', async () => {
  const { ana, ben, bucket } = await createTeam({ a: 'first' });
  for (const a of ['claimed', 'kept']) {
    ana.write({ a });
    await ana.s3lfs('track', 'a');
  }
  await ana.commit();
  for (const key of await bucket.keys('project/repositories/claims/')) await bucket.delete(key);
  const claim = readFileSync(new URL('../fixtures/claim.json', import.meta.url));
  await bucket.put(`project/repositories/claims/${'1'.repeat(32)}`, gzipSync(claim));
  expect(goingIn(await ben.json('cleanup', '--force', '--grace', '0'))).toEqual([sha256('kept')]);

  ana.delete('a');
  ana.write({ [`.git/s3lfs/pending/kept/${sha256('kept')}`]: 'kept' });
  await ana.s3lfs('cache', '--prune');
  await ana.git('push');
  await ben.git('pull');
  ben.expectFiles({ a: 'kept' });
});

test.each([
  ['a stale tracking ref', {}],
  ["a teammate's prune of a shared cache", { S3LFS_CACHE_DIR: '../shared' }],
])('a version from a branch that was deleted outlives %s', async (_name, env) => {
  const team = await createTeam({ a: 'first' }, {});
  const [ana, ben] = [team.ana.with(env), team.ben.with(env)];
  await ben.git('switch', '-c', 'topic');
  await ben.save({ a: 'topic' });
  await ben.git('push', 'origin', 'topic');
  await ana.git('fetch');
  await ana.git('switch', '-c', 'parked');
  await ana.git('merge', env.S3LFS_CACHE_DIR ? '--squash' : '--ff-only', 'origin/topic');
  await ana.commit();
  await ana.git('switch', 'main');
  await ben.git('switch', 'main');
  await ben.git('push', 'origin', ':topic');
  await ben.git('branch', '-D', 'topic');
  await cleanUpForGood(team, ben);
  for (const clone of [ben, ana]) await clone.s3lfs('cache', '--prune');
  await ana.git('switch', 'parked');
  ana.expectFiles({ a: 'topic' });
});

const NOW = ['cleanup', '--force', '--grace', '0'];

test("a cleanup's stale tracking ref does not end a claim", async () => {
  const { ana, ben } = await createTeam({ a: 'first' });
  await ana.git('switch', '-c', 'wip');
  await ana.save({ a: 'wip' });
  await ana.git('push', 'origin', 'wip');
  await ben.git('fetch');
  await ana.git('push', 'origin', ':wip');
  await ana.s3lfs('evict', 'a');
  ben.write({ junk: 'junk' });
  await ben.s3lfs('track', 'junk');
  await ben.s3lfs('remove', 'junk');
  await ben.s3lfs(...NOW);
  await ben.git('fetch', '--prune');
  await ben.s3lfs(...NOW);
  await ana.s3lfs('checkout', 'a');
  ana.expectFiles({ a: 'wip' });
});

test('--keep-days frees a claimed version that was pushed since, and not an old one that is wanted again', async () => {
  const { ana, ben } = await createTeam({ a: 'first' });
  await ana.s3lfs('uninstall');
  for (const [index, a] of ['second', 'third'].entries()) {
    ana.write({ a });
    await ana.s3lfs('track', 'a');
    await ana.with({ GIT_AUTHOR_DATE: `204${index}-01-01T00:00:00Z` }).commit();
  }
  await ana.git('push');
  await ana.s3lfs('checkout', '--rev', 'HEAD~2', 'a');
  await ana.s3lfs('track', 'a');
  await ben.git('pull');
  expect(goingIn(await ben.json(...NOW, '--keep-days', '0'))).toEqual([sha256('second')]);
});

test("a copy of a clone's folder does not take the original's claims for its own", async () => {
  const { ana, folder } = await createTeam({ a: 'first' });
  ana.write({ a: 'before the copy' });
  await ana.s3lfs('track', 'a');
  cpSync(ana.root, folder('copy').root, { recursive: true });
  await folder('copy').git('-c', 'core.hooksPath=none', 'reset', '--hard');
  await ana.commit();
  ana.write({ a: 'after it' });
  await ana.s3lfs('track', 'a');
  expect(await folder('copy').json(...NOW)).toMatchObject({ going: [], claimed: [{ versions: 2 }] });
  expect((await folder('copy').s3lfs('cleanup', '--dry-run', '--claim-days', '0')).stdout).toMatch(
    /^Give up +2 versions.* by Test in work/m,
  );
});
