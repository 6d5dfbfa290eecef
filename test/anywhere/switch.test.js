import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { canServe, createServed } from '../lfs/served.js';
import { faults } from '../support/s3-server.js';
import { createFromFixture, hashesIn } from '../support/fixtures.js';
import { createTeam, createWorld, MANIFEST } from '../support/world.js';
import { startBrowse } from './browsing.js';

const abolish = (server) => server.inject(/./, faults.status(404, 'NoSuchBucket'));

/** The same bucket and prefix on another server. */
async function createTwin({ bucket }, prefix = 'project') {
  const { server } = await createWorld({});
  return {
    server,
    args: ['copy', bucket.name, prefix, '--to-endpoint-url', server.endpoint, '--create-bucket', '--switch'],
  };
}

async function publish(clone) {
  await clone.git('commit', '-qam', 'move');
  await clone.git('push', '-q');
}

test('after two moves, every way to an old commit works in a new clone, whatever its settings say', async () => {
  const world = await createTeam({ a: 'first' }, {});
  const { ana, server, folder } = world;
  await ana.save({ '.s3lfsconfig': `endpoint_url: ${server.endpoint}\n`, a: 'second' });
  await ana.git('tag', 'old');
  const twin = await createTwin(world);
  await ana.s3lfs(...twin.args);
  await publish(ana);
  abolish(server);
  await ana.save({ a: 'third' });
  await ana.s3lfs('copy', '../last', 'p', '--switch');
  await publish(ana);
  await ana.git('push', '-q', '--tags');
  abolish(twin.server);

  const home = folder('.');
  await home.git('clone', '-q', '--branch', 'old', 'remote.git', 'bare');
  await folder('bare').s3lfs('checkout', '--all');
  folder('bare').expectFiles({ a: 'second' });
  await home.s3lfs('get', 'remote.git', 'a', '--rev', 'old', '-o', 'got');
  folder('got').expectFiles({ a: 'second' });

  await home.s3lfs('clone', 'remote.git', 'cy', '--endpoint-url', server.endpoint);
  const cy = folder('cy');
  expect((await cy.s3lfs('cat', 'old~:a')).stdout).toBe('first');
  expect((await cy.json('verify', '--history', '--deep')).failures).toEqual([]);
  await cy.s3lfs('checkout', '--rev', 'old', 'a');
  cy.expectFiles({ a: 'second' });
  await cy.s3lfs('checkout', '--force', 'a');
  await cy.git('checkout', '-q', 'old~');
  cy.expectFiles({ a: 'first' });
  // The bucket commands go where they are told.
  expect((await cy.attempt('s3', 'ls', `s3://${world.bucket.name}`)).stderr).toContain('does not exist');
});

test("a move loses nothing of a teammate's: locks, unpushed versions, late pushes, or a branch from before it", async () => {
  const world = await createTeam({ a: 'a', b: 'b' }, {});
  const { ana, ben, server, folder } = world;
  await ben.git('switch', '-qc', 'topic');
  await ben.s3lfs('lock', 'b');
  ben.write({ a: 'unpushed' });
  await ben.s3lfs('track', 'a');
  await ben.commit();

  await ana.save({ own: 'x' });
  const twin = await createTwin(world);
  await ana.s3lfs(...twin.args);
  await publish(ana);
  expect((await ana.json('locks')).locks).toMatchObject([{ path: 'b' }]);
  await ben.s3lfs('unlock', 'b');
  await ben.save({ a: 'late' });
  await ben.git('push', '-qu', 'origin', 'topic');
  expect(await ana.json(...twin.args)).toMatchObject({ copied: 1, switched: true, changed: [] });
  expect((await ana.json('locks')).locks).toEqual([]);

  abolish(server);
  await ben.git('fetch', '-q');
  await ben.save({ a: 'after' });
  await ben.git('push', '-q');
  await ben.git('merge', '-q', 'origin/main');
  await ben.git('push', '-q', 'origin', 'HEAD:main');
  await folder('.').git('clone', '-q', 'remote.git', 'cy');
  expect(await folder('cy').json('verify', '--history', '--deep')).toMatchObject({ failures: [] });
  expect((await folder('cy').s3lfs('cat', 'origin/topic~2:a')).stdout).toBe('unpushed');
});

test('a move on a side branch, or one that was reverted, takes no uploads with it', async () => {
  const world = await createTeam({ a: 'a' }, {});
  const { ana, ben } = world;
  const twin = await createTwin(world);
  await ana.git('switch', '-qc', 'trial');
  await ana.s3lfs(...twin.args);
  await ana.git('commit', '-qam', 'move');
  await ana.git('push', '-qu', 'origin', 'trial');
  await ben.git('fetch', '-q');
  await ben.save({ a: 'by ben' });
  expect((await twin.server.measure(() => ben.git('push', '-q'))).requests).toEqual([]);

  await ana.git('pull', '-q', 'origin', 'main');
  await ana.s3lfs(...twin.args);
  await ana.git('push', '-q', 'origin', 'HEAD:main');
  await ana.git('revert', '--no-edit', 'HEAD^1');
  expect(ana.text(MANIFEST)).not.toContain('moved_from');
  await ana.save({ a: 'back' });
  await ana.git('push', '-q', 'origin', 'HEAD:main');
  abolish(twin.server);
  await ben.git('pull', '-q');
  ben.expectFiles({ a: 'back' });
});

test.skipIf(!canServe)("Git LFS's files move too", async () => {
  const world = await createServed({ 'a.bin': 'first' }, {});
  const { ana, server, clone } = world;
  await ana.save({ 'a.bin': 'second' });
  const twin = await createTwin(world, 'p');
  expect((await ana.s3lfs(...twin.args)).stderr).toContain('each teammate must accept');
  await publish(ana);
  abolish(server);
  const ben = await clone();
  await ben.git('checkout', '-q', 'HEAD~2');
  ben.expectFiles({ 'a.bin': 'first' });
});

test('a move as it was first written leads an old manifest to the new store', async () => {
  const { repo, expected, bucket, server } = await createFromFixture('format-2');
  const own = repo.text(MANIFEST);
  const [, prefix] = /^repo_prefix: (.*)$/m.exec(own);
  await repo.save({ [MANIFEST]: own.replace(bucket.name, 'gone') });
  const moves = `moved_from:\n  - bucket_name: gone\n    repo_prefix: ${prefix}\n    endpoint_url: ${server.endpoint}\nfiles:`;
  await repo.save({ [MANIFEST]: own.replace(/^files:/m, moves) });
  await repo.git('checkout', '-q', 'HEAD~');
  await repo.s3lfs('checkout', '--all');
  expect(hashesIn(repo, expected)).toEqual(expected);

  repo.write({ [MANIFEST]: own.replace(/^files:/m, 'moved_from: elsewhere\nfiles:') });
  expect(await repo.attempt('ls')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('must list stores'),
  });
});

test('a push of the default branch goes to its own store, whichever branch is checked out', async () => {
  const world = await createTeam({ a: 'a' }, {});
  const { ana, ben } = world;
  await ana.save({ a: 'on main' });
  await ana.git('switch', '-qc', 'trial');
  await ana.s3lfs(...(await createTwin(world)).args);
  await ana.git('commit', '-qam', 'move');
  await ana.git('push', '-q', 'origin', 'main');
  await ben.git('pull', '-q');
  ben.expectFiles({ a: 'on main' });
});

test('a command whose own fetch shows the move acts on the new store, and so does a running server', async () => {
  const world = await createTeam({ a: 'a', secret: 'secret' }, {});
  const { ana, ben, folder, server } = world;
  const [cy, di, ed] = [folder('cy'), folder('di'), folder('ed')];
  for (const { root } of [cy, di, ed]) await folder('.').git('clone', '-q', 'remote.git', root);
  const { raw } = await startBrowse(ed);
  const twin = await createTwin(world);
  await ana.s3lfs(...twin.args);
  await publish(ana);

  await ben.s3lfs('lock', 'a');
  abolish(server);
  expect((await ana.json('locks')).locks).toMatchObject([{ path: 'a' }]);
  expect((await cy.s3lfs('remove', '--purge-from-s3', 'secret')).stderr).toContain('former store');
  expect((await ana.attempt('verify')).stderr).toContain('secret');
  expect(await di.attempt('copy', '../other', 'p', '--switch')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('has moved'),
  });
  await ed.git('fetch', '-q');
  await setTimeout(2000);
  expect(await (await raw('HEAD/a')).text()).toBe('a');
});

test("the run after a switch still uses each store's own credentials, on a default branch of any name", async () => {
  const world = await createTeam({ a: 'first' }, {});
  const { ana, remote, server, folder } = world;
  await ana.git('switch', '-qc', 'develop');
  await ana.git('push', '-qu', 'origin', 'develop');
  await remote.git('symbolic-ref', 'HEAD', 'refs/heads/develop');
  folder('.aws').write({
    credentials:
      '[new]\naws_access_key_id = s3lfs-test\naws_session_token = NEW\naws_secret_access_key = s3lfs-test-secret\n',
  });
  const twin = await createTwin(world);
  const isNew = (_, { headers }) => headers['x-amz-security-token'] === 'NEW';
  server.inject(isNew, faults.status(403, 'InvalidAccessKeyId'));
  twin.server.inject((...request) => !isNew(...request), faults.status(403, 'InvalidAccessKeyId'));
  await ana.s3lfs(...twin.args, '--to-profile', 'new');
  await publish(ana);
  await ana.s3lfs(...twin.args, '--to-profile', 'new');
  abolish(server);
  await ana.git('checkout', '-q', 'HEAD~');
  expect((await ana.json('verify')).checked).toBe(1);
});
