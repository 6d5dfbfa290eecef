import * as fs from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { canServe, createServed } from '../lfs/served.js';
import { insert, KiB, manyFiles, MiB, noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { createPlain, createRepository, createTeam } from '../support/world.js';

const [V1, V2, V3] = [1, 2, 3].map((each) => noise(2 * KiB, `secret ${each}`));

/** Those of `contents` whose bytes any object under the prefix holds. */
function heldOf({ server, bucket }, contents, prefix = '') {
  const bodies = [...server.objectsOf(bucket.name)].flatMap(([key, { body }]) =>
    key.startsWith(prefix) ? [key.endsWith('.gz') ? gunzipSync(body) : body] : [],
  );
  return contents.filter((bytes) => bodies.some((body) => body.includes(bytes.subarray(-64))));
}

/** A team at each door, and how someone there commits all that has changed. */
const DOORS = {
  async packed() {
    const team = await createTeam({ 'data/cat/alice.bin': V1, 'data/keep.bin': 'keep' }, {});
    return { ...team, commit: (clone) => clone.s3lfs('commit', '-am', 'work', '--allow-empty') };
  },
  async plain() {
    const { repo: ana, ...world } = await createPlain(
      { 'data/cat/alice.bin': V1, 'data/keep.bin': 'keep' },
      {},
    );
    await world.folder('.').git('init', '-q', '--bare', 'remote.git');
    await ana.git('remote', 'add', 'origin', '../remote.git');
    await ana.s3lfs('install');
    await ana.s3lfs('track', 'data');
    await ana.commit();
    await ana.git('push', '-qu', 'origin', 'main');
    await world.folder('.').s3lfs('clone', 'remote.git', 'ben');
    return {
      ...world,
      ana,
      ben: world.folder('ben'),
      commit: (clone) => clone.s3lfs('commit', '-am', 'work', '--allow-empty'),
    };
  },
  ...(canServe && {
    async 'Git LFS'() {
      const team = await createServed({ 'data/cat/alice.bin': V1, 'data/keep.bin': 'keep' }, {});
      return { ...team, ben: await team.clone(), commit: (clone) => clone.commit() };
    },
  }),
};

test.for(Object.keys(DOORS))(
  'a purge destroys every version under every name, and that holds: %s',
  async (door) => {
    const team = await DOORS[door]();
    const { ana, ben, bucket, commit } = team;
    const publish = () => commit(ana).then(() => ana.git('push'));
    ana.write({ 'data/cat/alice.bin': V2 });
    await publish();
    await ben.git('pull');
    fs.renameSync(ana.path('data/cat'), ana.path('data/dog'));
    await publish();
    ana.write({ 'data/dog/alice.bin': V3, 'data/cat/alice.bin': 'another file, under the old name' });
    await publish();
    const held = (prefix) => heldOf(team, [V1, V2, V3], prefix);
    await ana.s3lfs('copy', bucket.name, 'before');

    const { stdout } = await ana.s3lfs('purge', 'data/dog/alice.bin', '--dry-run');
    expect(stdout).toMatch(/^Destroy +3 versions[^]*data\/cat\/alice.bin[^]*Nothing was changed/);
    expect((await ana.attempt('purge', 'data/dog/alice.bin')).code).toBe(2);
    expect(held('p')).toHaveLength(3);

    const { stderr } = await ana.s3lfs('purge', 'data/dog/alice.bin', '--force');
    expect(stderr).toMatch(/still on this disk\n {2}data\/dog\/alice.bin\nhint[^]*cannot reach other clones/);
    expect(held('p')).toEqual([]);
    await publish();
    expect((await ana.attempt('cat', 'HEAD:data/dog/alice.bin')).code).toBe(2);
    expect((await ana.s3lfs('cat', 'HEAD:data/cat/alice.bin')).stdout).toContain('another file');
    expect((await ana.attempt('cat', 'HEAD~4:data/cat/alice.bin')).stderr).toMatch(
      /purged from the bucket on 20.* by Test/,
    );

    // Ben has two of the versions, and has heard of nothing.
    await ben.git('switch', '-c', 'topic');
    await ben.save({ 'notes.txt': 'text' });
    await ben.git('push', 'origin', 'topic');
    const { purged, repaired, failures } = await ben.json('verify', '--history', '--deep', '--repair');
    expect([new Set(purged.map((each) => each.sha256)).has(sha256(V2)), repaired, failures]).toEqual([
      true,
      [],
      [],
    ]);
    await ben.s3lfs('push', '--all');
    if (door === 'Git LFS') await ben.git('lfs', 'push', '--all', 'origin');
    expect((await ben.json('copy', bucket.name, 'backup')).purged).toBeGreaterThanOrEqual(3);
    expect((await ben.s3lfs('copy', bucket.name, 'before')).stderr).toContain('still has purged versions');
    expect([held('p'), held('backup')]).toEqual([[], []]);
    expect(await bucket.keys('backup/tombstones/')).toHaveLength(3);

    await ben.s3lfs('push', '--allow-purged');
    expect(held('p')).toEqual([V2]);
    await ben.s3lfs('copy', bucket.name, 'backup');
    expect([held('backup'), (await bucket.keys('backup/tombstones/')).length]).toEqual([[V2], 2]);
  },
);

test('a purge finds files that were deleted, untracked or never committed, and refuses a name that nothing had', async () => {
  const team = await createTeam({ deleted: V1, untracked: V2 }, {}, { 'notes.txt': 'text' });
  const { ana } = team;
  await ana.s3lfs('rm', 'deleted');
  ana.write({ mistake: V3 });
  await ana.s3lfs('track', 'mistake');
  await ana.s3lfs('remove', 'untracked', 'mistake');
  await ana.s3lfs('commit', '-m', 'drop');
  for (const [path, hint] of [
    ['typo', 'give a path'],
    ['notes.txt', 'git itself holds it'],
  ])
    expect(await ana.attempt('purge', '--force', 'deleted', path)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(hint),
    });
  expect(heldOf(team, [V1, V2, V3])).toHaveLength(3);
  await ana.s3lfs('purge', '--force', 'deleted', 'untracked', 'mistake');
  expect(heldOf(team, [V1, V2, V3])).toEqual([]);
});

test('a purge fails for content that another file has, or that the bucket keeps', async () => {
  const team = await createTeam({ key: V1, copy: V1, other: V2, kept: V3 }, {});
  const { ana, server } = team;
  for (const args of [
    ['purge', '--force'],
    ['remove', '--purge-from-s3'],
  ])
    expect(await ana.attempt(...args, 'key')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('`s3lfs purge key copy`'),
    });
  expect(Object.keys(ana.entries())).toContain('key');
  await ana.s3lfs('purge', '--force', 'key', 'copy');

  server.inject(/^PUT .*packs\//, () => ({ status: 200, headers: { etag: '"0"' } }));
  expect(await ana.attempt('purge', '--force', 'other')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('not whole'),
  });
  server.heal();
  await ana.s3lfs('purge', '--force', 'other');
  expect(heldOf(team, [V1, V2, V3])).toEqual([V3]);
  server.options.versioned = true;
  expect(await ana.attempt('purge', '--force', 'kept')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('version'),
  });
});

test('remove --purge-from-s3 takes a former name for no owner, is remembered, and names what it leaves', async () => {
  const team = await createTeam({ 'data/cat/alice.jpg': V1 }, {});
  const { ana } = team;
  await ana.save({ 'data/cat/alice.jpg': V2 });
  fs.renameSync(ana.path('data/cat'), ana.path('data/dog'));
  await ana.s3lfs('commit', '-am', 'relabel');
  await ana.git('push');
  const { stderr } = await ana.s3lfs('remove', '--purge-from-s3', '**/alice.jpg');
  expect(stderr).toMatch(/other versions of these stay[^]*s3lfs purge/);
  await ana.s3lfs('commit', '-am', 'drop');
  await ana.git('push');
  expect((await ana.attempt('track', 'data/dog/alice.jpg')).stderr).toContain('was purged');
  expect([heldOf(team, [V1, V2]), ana.entries()]).toEqual([[V1], {}]);
  await ana.s3lfs('track', '--allow-purged', 'data/dog/alice.jpg');
  expect(heldOf(team, [V2])).toEqual([V2]);
});

test('a purge erases bytes that no recipe names, and spares those of an upload that is under way', async () => {
  const [big, text] = [noise(MiB, 'big'), Buffer.from('name,address\n'.repeat(500))];
  const world = await createRepository({ secret: V1, ...manyFiles('small', 4, 4 * KiB) }, {});
  const { repo, server, bucket } = world;
  const stopped = async (...paths) => {
    server.inject(/^PUT .*recipes/, faults.status(403, 'AccessDenied'));
    expect((await repo.attempt('track', ...paths)).code).toBe(1);
    server.heal();
  };
  await repo.s3lfs('track', '.');
  await repo.commit();
  // A cleanup drops the first version's recipe, and leaves its bytes in a pack that is mostly alive.
  repo.write({ secret: insert(big, 0, V2) });
  await repo.s3lfs('track', 'secret');
  await repo.commit();
  server.options.daysAhead = 5;
  await repo.s3lfs('cleanup', '--current', '--grace', '0', '--force');

  repo.write({ 'new/secret': V3, 'new/table': text, innocent: noise(KiB, 'innocent') });
  await repo.s3lfs('add', 'new');
  await stopped('new', 'innocent');
  const bodies = () => [...server.objectsOf(bucket.name).values()].map(({ body }) => body);
  const hasTable = () => bodies().some((body) => body.indexOf(Buffer.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0)) > 0);
  expect([heldOf(world, [V1, big, V3]).length, hasTable()]).toEqual([3, true]);

  await repo.s3lfs('purge', '--force', 'secret', 'new');
  expect([heldOf(world, [V1, big, V3]), hasTable(), heldOf(world, [repo.read('innocent')]).length]).toEqual([
    [],
    false,
    1,
  ]);
  await repo.s3lfs('track', 'innocent');
  await repo.s3lfs('verify', '--deep');
});

test('a large purged file gets no head start', async () => {
  const big = noise(64 * MiB);
  const world = await createRepository({ big }, {});
  const { repo, server } = world;
  await repo.s3lfs('track', 'big');
  await repo.s3lfs('purge', '--force', 'big');
  repo.delete('.git/s3lfs');
  const { requests, result } = await server.measure(() => repo.attempt('track', 'big'));
  expect([result.code, requests.filter(({ key }) => key.includes('packs/'))]).toEqual([1, []]);
});

test('a file that was moved and edited at once is followed only if most of it stayed', async () => {
  const edited = insert(V1, KiB, 'edit');
  const team = await createTeam({ 'in/moved.jpg': V1, 'alice/photo.jpg': V2 }, {});
  const { ana } = team;
  await ana.s3lfs('rm', 'in', 'alice');
  ana.write({ 'out/moved.jpg': edited, 'bob/photo.jpg': V3 });
  await ana.s3lfs('commit', '-m', 'both', 'in', 'alice', 'out', 'bob');
  await ana.git('push');
  await ana.s3lfs('purge', '--force', 'out');
  expect(await ana.attempt('purge', '--force', 'bob')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('if it is the same file, run `s3lfs purge alice/photo.jpg`'),
  });
  expect(heldOf(team, [V1, V2, V3])).toEqual([V2]);
});

test("a purge's plan warns of a teammate's unpushed copy", async () => {
  const { ana, ben } = await createTeam({ secret: V1 }, {});
  const plan = async () => (await ben.s3lfs('purge', '--dry-run', 'secret')).stderr;
  expect(await plan()).toBe('');
  ana.write({ copy: V1 });
  await ana.s3lfs('track', 'copy');
  expect(await plan()).toMatch(/Test in work may have work that is not pushed.*\n {2}secret/);
});

test('a purge in the old store holds when a move is finished', async () => {
  const team = await createTeam({ early: V1 }, {});
  const { ana, ben, bucket } = team;
  const move = () => ana.s3lfs('copy', bucket.name, 'new', '--switch');
  await ana.git('switch', '-c', 'move');
  await move();
  await ana.git('commit', '-qam', 'move');
  await ana.git('switch', 'main');
  ben.write({ late: V2 });
  await ben.s3lfs('commit', '-m', 'late', 'late');
  await ben.git('push');
  await ana.git('pull');
  await ben.s3lfs('purge', '--force', 'early', 'late');
  await ben.s3lfs('commit', '-m', 'purge');
  await ben.git('push');
  await ana.git('pull');
  await ana.git('merge', 'move');
  await ana.git('push');
  expect((await move()).stderr).toMatch(/still has purged versions of these\n {2}early\nhint.*s3lfs purge/);
  await ana.s3lfs('purge', '--force', 'early');
  await ana.s3lfs('verify', '--history', '--repair');
  expect(heldOf(team, [V1, V2])).toEqual([]);
});

test('a purged file that stays in a tracked folder is not listed as new, until it is edited', async () => {
  const { ana } = await createTeam({ 'art/a': 'secret', 'art/b': 'b' });
  ana.write({ 'art/c': 'new before the purge' });
  await ana.s3lfs('purge', '--force', 'art/a');
  await ana.s3lfs('commit', '-m', 'Purge');
  const changed = async () => (await ana.json('status')).changes.map(({ path }) => path);
  expect(await changed()).toEqual(['art/c']);
  await ana.s3lfs('commit', '-am', 'More');
  expect((await ana.attempt('add', 'art/a')).stderr).toContain('purged');
  ana.write({ 'art/a': 'cleaned' });
  expect(await changed()).toEqual(['art/a']);
});
