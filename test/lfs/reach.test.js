import * as fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { createWorld, pathWithoutNode } from '../support/world.js';
import { canServe, createServed, serversOn } from './served.js';

/** What stands between Git LFS and the helper: the variables that git is run with, and the user's files. */
const OBSTACLES = {
  "GitHub Desktop's helper": {
    env: { GIT_CONFIG_PARAMETERS: "'credential.helper=' 'credential.helper=desktop'", GIT_ASKPASS: '' },
  },
  'a header for the git host': { config: ['http.extraHeader', 'Authorization: Bearer for-the-host'] },
  'a default in .netrc': { files: { '.netrc': 'default login anonymous password me\n' } },
  'loopback in .netrc': { files: { '.netrc': 'machine 127.0.0.1\n  login me\n  password secret\n' } },
};

describe.skipIf(!canServe)('Git LFS reaches s3lfs', () => {
  test.for(Object.keys(OBSTACLES))('beside %s', async (name) => {
    const { ana, user, url, home } = await createServed({ 'a.bin': 'a' });
    const { env = {}, config, files = {} } = OBSTACLES[name];
    if (config) await user.git('config', '--global', ...config);
    user.write(files);
    const variables = { ...env, GIT_TERMINAL_PROMPT: '0', PATH: pathWithoutNode(home) };
    await user.with(variables).git('clone', url, 'ben');
    const ben = user.in('ben').with(variables);
    ben.expectFiles({ 'a.bin': 'a' });
    // GitHub Desktop offers this after a clone, and it replaces the hooks.
    await ben.git('lfs', 'install', '--force');
    await ben.save({ 'a.bin': 'edit' });
    await ben.git('push');
    await ana.with(variables).git('pull');
    ana.expectFiles({ 'a.bin': 'edit' });
    await user.s3lfs('lfs', 'install');
    await ana.git('lfs', 'lock', 'a.bin');
    expect((await ana.s3lfs('doctor')).stdout).toMatch(/^ok +Git LFS/m);
    await user.s3lfs('lfs', 'uninstall');
    expect(user.text('.gitconfig')).not.toMatch(/s3lfs|http:/);
  });

  test("doctor sees a helper that is cleared, and install mends that and leaves the user's filter in charge", async () => {
    const { ana, user, clone, gitRepository } = await createServed({ 'a.bin': 'a' });
    fs.appendFileSync(user.path('.gitconfig'), '[credential]\nhelper =\n');
    expect(await ana.attempt('doctor')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('a request through it failed'),
    });
    await user.s3lfs('lfs', 'install');
    await ana.s3lfs('doctor');

    const other = await gitRepository('other');
    await other.git('remote', 'add', 'origin', '../elsewhere');
    await other.git('lfs', 'install', '--skip-smudge');
    expect((await clone()).text('a.bin')).toMatch(/^version https/);
  });

  test('a user whose conditional include names a remote can still run git', async () => {
    const { ana, user } = await createServed();
    user.write({ work: '[remote "backup"]\nurl = ../backup\n' });
    await user.git('config', '--global', 'includeIf.gitdir:/.path', 'work');
    await ana.s3lfs('lfs', 'install');
    await ana.save({ 'a.bin': 'a' });
    await ana.git('push');
  });

  test('in a mirror that has no HEAD, and before the first checkout', async () => {
    const { user, url } = await createServed({ 'a.bin': 'a' });
    for (const [name, bare, mirror] of [
      ['mirror', ['--bare'], ['--mirror=fetch']],
      ['job', [], []],
    ]) {
      await user.git('init', '-q', '-b', 'unborn', ...bare, name);
      const clone = user.in(name);
      await clone.git('remote', 'add', ...mirror, 'origin', url);
      await clone.git('fetch');
      await clone.s3lfs('lfs', 'install');
      await clone.git('lfs', 'fetch', '--all');
      expect(fs.readdirSync(clone.path(`${bare.length > 0 ? '' : '.git/'}lfs/objects`))).toHaveLength(1);
    }
  });

  test.runIf(process.platform === 'linux')('the server ends with a Git LFS of another name', async () => {
    const { ana, user, port } = await createServed();
    const { stdout } = await user.succeed('sh', ['-c', 'command -v git-lfs']);
    fs.symlinkSync(stdout.trim(), user.path('git-lfs-mac-arm64'));
    await ana.succeed(user.path('git-lfs-mac-arm64'), ['locks']);
    await expect.poll(() => serversOn(port), { timeout: 20_000 }).toEqual([]);
  });

  test("lfs init names GitLab's step, and its steps leave nothing for doctor", async () => {
    const repo = await (await createWorld()).gitRepository();
    await repo.git('remote', 'add', 'origin', '../remote.git');
    const { stdout, stderr } = await repo.s3lfs('lfs', 'init', '../store', 'p');
    expect([stdout, stderr]).toEqual([expect.stringMatching(/On GitLab, turn off/), '']);
    expect((await repo.s3lfs('lfs', 'install', '--this-store')).stderr).toBe('');
    expect((await repo.s3lfs('doctor')).stdout).toMatch(/^ok +Git LFS/m);
  });
});
