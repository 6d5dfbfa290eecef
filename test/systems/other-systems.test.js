import { readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { createTeam, MANIFEST, PROJECT } from '../support/world.js';

const [COMPOSED, DECOMPOSED] = ['caf\u00e9', 'cafe\u0301'];

/** The clone as it is on another system, with the config that git writes there. */
async function on(system, clone, env = {}) {
  await clone.git('config', 'core.ignorecase', 'true');
  await clone.git('config', 'core.precomposeunicode', String(system === 'darwin'));
  const standIn = JSON.stringify(join(PROJECT, 'test/support/other-system.cjs'));
  return clone.with({ NODE_OPTIONS: `--require ${standIn}`, S3LFS_TEST_SYSTEM: system, ...env });
}

const inGit = async (clone) => (await clone.gitText('ls-files')).split('\n');

describe.runIf(process.platform === 'linux')('an imitation of', () => {
  test.each([
    ['a name', `art/${DECOMPOSED}.wav`],
    ['a folder', 'art'],
    ['a glob', `**/${COMPOSED}*`],
  ])('macOS composes what %s reaches, as git does', async (_, argument) => {
    const team = await createTeam({ a: 'a' });
    const mac = await on('darwin', team.ana);
    mac.write({ [`art/${COMPOSED}.wav`]: 'sound' });
    await mac.s3lfs('track', argument);
    await mac.commit();
    expect(await inGit(mac)).toEqual(['.gitignore', MANIFEST, '.s3lfsconfig']);
    expect([Object.keys(mac.entries()), await mac.porcelain()]).toEqual([['a', `art/${COMPOSED}.wav`], []]);
    await mac.s3lfs('track', '--all');
    for (const command of ['cat', 'log', 'ls', 'lock']) await mac.s3lfs(command, `art/${DECOMPOSED}.wav`);
  });

  test.each([
    ['its own rule', `${DECOMPOSED}.wav`, false],
    ["its folder's rule", `art/${DECOMPOSED}.wav`, false],
    ['a decomposed folder, in a shard', `${DECOMPOSED}/x.wav`, true],
  ])("macOS works with a teammate's decomposed entry under %s", async (_, path, isSharded) => {
    const { ana, ben } = await createTeam({ a: 'a' });
    ana.write({ [path]: 'sound' });
    await ana.s3lfs('track', path.split('/')[0]);
    if (isSharded) await ana.s3lfs('shard');
    await ana.commit();
    await ana.git('push');
    const [mac, composed] = [await on('darwin', ben), path.normalize()];
    await mac.git('pull');
    expect([await mac.gitText('status', '--short'), await mac.porcelain()]).toEqual(['', []]);
    for (const command of ['cat', 'log', 'track']) await mac.s3lfs(command, composed);
    mac.write({ [composed]: 'edited' });
    await mac.git('add', '--force', composed);
    await mac.commit();
    await mac.s3lfs('track', '--all');
    await mac.git('push');
    await ana.git('pull');
    ana.expectFiles({ [path]: 'edited', [composed]: undefined });
    expect((await inGit(ana)).filter((name) => !name.replace('"', '').startsWith('.'))).toEqual([]);
  });

  test.each(['win32', 'darwin'])('%s takes other letter case for the tracked name', async (system) => {
    const team = await createTeam({ 'art/sub/hero.psd': 'hero' });
    const clone = await on(system, team.ana);
    renameSync(clone.path('art/sub'), clone.path('art/Sub'));
    expect(await clone.porcelain()).toEqual([]);
    clone.write({ 'art/Sub/hero.psd': 'edited', 'art/Sub/new.psd': 'new' });
    await clone.s3lfs('track', 'ART/SUB/HERO.psd');
    await clone.s3lfs('track', 'art');
    await clone.s3lfs('commit', '-am', 'more');
    expect(await clone.hashesAt('HEAD')).toEqual({
      'art/sub/hero.psd': sha256('edited'),
      'art/sub/new.psd': sha256('new'),
    });
  });

  test.each([
    ['art/sub', 'art/Sub', 'art/Sub/hero.psd'],
    ['art', 'Art', 'Art/sub/hero.psd'],
    ['art/sub/hero.psd', 'art/Sub/Hero.psd', 'art/Sub/Hero.psd'],
  ])('Windows moves %s to %s, on disk too', async (from, to, path) => {
    const team = await createTeam({ 'art/sub/hero.psd': 'hero' });
    const clone = await on('win32', team.ana);
    await clone.s3lfs('mv', from, to);
    clone.expectFiles({ [path]: 'hero' });
    expect([Object.keys(clone.entries()), await clone.porcelain()]).toEqual([[path], []]);
  });

  test('Windows waits for a scanner to let go, and not for ever', async () => {
    const { ana, ben, bucket } = await createTeam({ 'a.psd': 'a', 'b.psd': 'b' });
    const held = { S3LFS_TEST_HELD: '(psd|yaml|gitignore|[0-9a-f]{64})$' };
    const [writer, reader] = [await on('win32', ana, held), await on('win32', ben, held)];
    expect((await writer.save({ 'a.psd': 'edited', 'code.txt': 'code' })).stderr).not.toMatch(
      /warning|error/,
    );
    expect((await ana.hashesAt('HEAD'))['a.psd']).toBe(sha256('edited'));
    await writer.s3lfs('mv', 'b.psd', 'c.psd');
    await writer.commit();
    await writer.git('push');
    await reader.git('pull');
    await reader.s3lfs('s3', 'put', 'a.psd', `s3://${bucket.name}/k`);
    await reader.s3lfs('s3', 'get', `s3://${bucket.name}/k`, 'got.psd');
    ben.expectFiles({ 'a.psd': 'edited', 'b.psd': undefined, 'c.psd': 'b', 'got.psd': 'edited' });

    const stuck = await on('win32', ben, { S3LFS_TEST_HELD: 'c\\.psd$', S3LFS_TEST_TRIES: 'Infinity' });
    expect(await stuck.attempt('mv', 'c.psd', 'd.psd')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no other program holds it'),
    });
    expect(readdirSync(ben.root)).toContain('c.psd');
  });

  test("Git for Windows' shell, where $PPID is 1, tries a failed download again", async () => {
    const { ana, ben, server } = await createTeam({ a: 'a' }, {});
    // Hooks in a folder that the config names do not renew themselves.
    await ben.git('config', 'core.hooksPath', '.git/hooks');
    for (const name of readdirSync(ben.path('.git/hooks')))
      ben.write({ [`.git/hooks/${name}`]: ben.text(`.git/hooks/${name}`).replaceAll('$PPID', '1') });
    await ana.save({ a: 'edited' });
    await ana.git('push');
    server.inject(/^GET/, faults.status(500, 'InternalError'));
    await ben.with({ S3LFS_RETRIES: '0' }).git('pull');
    server.heal();
    ben.expectFiles({ a: 'a' });
    await ben.git('reset', '--hard');
    ben.expectFiles({ a: 'edited' });
    ben.write({ a: 'again', 'code.txt': 'code' });
    await ben.git('add', 'code.txt');
    await ben.git('commit', '-m', 'only code', 'code.txt');
    ben.expectFiles({ a: 'again' });
  });
});
