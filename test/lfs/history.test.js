import { pathToFileURL } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { insert, MiB, noise } from '../support/data.js';
import { startGitea } from '../support/gitea.js';
import { createWorld, hasProgram } from '../support/world.js';
import { ATTRIBUTES, canServe } from './served.js';

const VERSIONS = [
  noise(4 * MiB),
  insert(noise(4 * MiB), MiB, 'two'),
  insert(noise(4 * MiB), 3 * MiB, 'three'),
];

/** Years on another server, then the steps that `lfs init` prints, in a clone that has only the newest version. */
async function moveToBucket(world, url, files = {}) {
  const home = world.folder('.');
  await home.git('lfs', 'install', '--skip-repo');
  const old = await world.gitRepository('old');
  for (const version of VERSIONS)
    await old.save({ '.gitattributes': ATTRIBUTES, 'a.bin': version, ...files });
  await old.git('switch', '-c', 'side');
  await old.save({ 'side.bin': 'side' });
  await old.git('remote', 'add', 'origin', url);
  await old.git('push', 'origin', 'main', 'side');
  for (const name of ['ana', 'early']) await home.git('clone', '-b', 'main', url, name);
  const ana = world.folder('ana');
  const { stdout } = await ana.s3lfs(
    'lfs',
    'init',
    world.bucket.name,
    'p',
    '--endpoint-url',
    world.server.endpoint,
    '--create-bucket',
  );
  const { sent } = await world.server.measure(() => ana.succeed('sh', ['-ec', stdout.replace(/.*/, '')]));
  expect(sent).toBeLessThan(5 * MiB);
  await ana.git('commit', '-m', 'Keep Git LFS files in the bucket');
  await ana.save({ 'new.bin': 'new' });
  await ana.git('push');
  return ana;
}

async function expectHistory({ folder }, url) {
  const early = folder('early');
  early.write({ 'a.bin': 'an edit that starts Git LFS before the pull brings .lfsconfig' });
  await early.succeed('sh', ['-c', 'git fetch && s3lfs lfs install && git pull']);
  early.expectFiles({ 'new.bin': 'new' });

  await folder('.').git('clone', '-b', 'main', url, 'ben');
  const ben = folder('ben');
  ben.expectFiles({ 'new.bin': 'new' });
  for (const [revision, files] of [
    ['main~2', { 'a.bin': VERSIONS[2] }],
    ['main~4', { 'a.bin': VERSIONS[0] }],
    ['main~3', { 'a.bin': VERSIONS[1] }],
    ['side', { 'side.bin': 'side' }],
  ]) {
    await ben.git('checkout', revision);
    ben.expectFiles(files);
  }
  for (const command of ['doctor', 'verify']) await ben.s3lfs(command);
  await ben.save({ 'side.bin': 'edited on a branch from before' });
  await ben.git('push');
  return ben;
}

describe.skipIf(!canServe)('a repository with years of Git LFS', () => {
  test.skipIf(!hasProgram('gitea'))(
    "on Gitea checks out every commit once Gitea's store is gone, and puts nothing more there",
    async () => {
      const [world, gitea] = await Promise.all([createWorld(), startGitea()]);
      onTestFinished(() => gitea.stop());
      const url = await gitea.createRepository('game');
      const ana = await moveToBucket(world, url);
      expect(gitea.objects()).toHaveLength(4);
      gitea.loseObjects();
      const ben = await expectHistory(world, url);
      await ben.git('lfs', 'lock', 'a.bin');
      expect((await ana.json('locks')).locks).toMatchObject([{ path: 'a.bin' }]);
      await ana.git('fetch');
      expect((await ana.json('verify', '--history')).checked).toBe(6);
    },
  );

  test('on a server that its old commits name does so too, and an import names what it cannot find', async () => {
    const world = await createWorld();
    const [url, server] = ['remote.git', 'server.git'].map(
      (name) => pathToFileURL(world.folder(name).root).href,
    );
    for (const name of ['remote.git', 'server.git']) await world.folder('.').git('init', '--bare', name);
    const ana = await moveToBucket(world, url, { '.lfsconfig': `[lfs]\nurl = ${server}\n` });
    world.folder('.').delete('server.git');
    await expectHistory(world, url);
    expect(await ana.json('lfs', 'import')).toMatchObject({ objects: 6, imported: 0, failures: [] });

    await ana.save({ 'lost.bin': 'lost' });
    ana.delete('.git/lfs/objects');
    expect(await ana.attempt('lfs', 'import')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('  lost.bin'),
    });
  });
});
