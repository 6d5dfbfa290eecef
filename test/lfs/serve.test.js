import * as fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { insert, KiB, manyFiles, MiB, noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { MANIFEST } from '../support/world.js';
import { canServe, createServed } from './served.js';

describe.skipIf(!canServe)('stock Git LFS, served by s3lfs', () => {
  test('pushes, clones, pulls, switches, fetches and archives, for several refs, work trees and submodules', async () => {
    const first = { 'a.bin': noise(3 * MiB), 'sub/é b.bin': 'b', 'empty.bin': '' };
    const { ana, clone, folder, gitRepository, url, user } = await createServed(first);
    const ben = await clone();
    ben.expectFiles(first);
    for (const branch of ['one', 'two', 'three', 'main']) {
      await ana.git('switch', '-qC', branch, 'main');
      await ana.save({ 'a.bin': branch, [`${branch}.bin`]: `only ${branch}` });
    }
    await ana.git('push', 'origin', 'one', 'two', 'three', 'main');
    await ben.git('pull');
    ben.expectFiles({ 'a.bin': 'main' });
    await ben.git('switch', 'one');
    ben.expectFiles({ 'a.bin': 'one' });
    await ben.git('worktree', 'add', '../linked', 'two');
    folder('linked').expectFiles({ 'a.bin': 'two' });
    await folder('linked').save({ 'a.bin': 'from a linked tree' });
    await folder('linked').git('push');
    const { stdout } = await ben.git('archive', 'origin/three');
    expect(stdout).toContain('only three');

    const bare = await clone('bare', '--bare');
    await bare.git('lfs', 'fetch', 'origin', 'one', 'two');
    const hash = sha256('from a linked tree');
    expect(bare.exists(`lfs/objects/${hash.slice(0, 2)}/${hash.slice(2, 4)}/${hash}`)).toBe(true);
    expect(folder('remote.git').exists('lfs/objects')).toBe(false);

    const top = await gitRepository('top');
    await top.git('submodule', 'add', url, 'lib');
    await top.commit();
    await user.git('clone', '--recurse-submodules', 'top', 'copy');
    folder('copy').expectFiles({ 'lib/a.bin': 'main' });
  });

  test('1,000 small files take at most 40 requests and 1.1 of their size, each way', async () => {
    const { ana, clone, server } = await createServed();
    const files = manyFiles('small', 1000, 16 * KiB);
    await ana.save(files);
    const [push, pull] = [await server.measure(() => ana.git('push')), await server.measure(() => clone())];
    pull.result.expectFiles(files);
    for (const { requests, sent, received } of [push, pull]) {
      expect(requests.length).toBeLessThanOrEqual(40);
      expect(sent + received).toBeLessThanOrEqual(1.1 * 1000 * 16 * KiB);
    }
  });

  test('a 1 MiB insert in 128 MiB takes at most 15 requests and 3 MiB, each way, whoever pushed the version before', async () => {
    const big = noise(128 * MiB);
    const { ana, clone, server } = await createServed({ 'big.bin': big });
    const ben = await clone();
    // Only the history is left to say which version is near.
    for (const each of [ana, ben]) each.delete('.git/s3lfs');
    const edited = { 'big.bin': insert(big, 64 * MiB, noise(MiB, 1)) };
    await ben.save(edited);
    for (const command of [() => ben.git('push'), () => ana.git('pull')]) {
      const { requests, sent, received } = await server.measure(command);
      expect(requests.length).toBeLessThanOrEqual(15);
      expect(sent + received).toBeLessThanOrEqual(3 * MiB);
    }
    ana.expectFiles(edited);
  });

  test('a push sends nothing of another branch, or of a stash', async () => {
    const { ana, bucket } = await createServed({ 'a.bin': 'a' });
    await ana.git('switch', '-c', 'private');
    await ana.save({ 'same.bin': 'on both', 'secret.bin': 'private' });
    await ana.git('switch', 'main');
    ana.write({ 'a.bin': 'stashed' });
    await ana.git('stash');
    await ana.save({ 'same.bin': 'on both', 'b.bin': 'b' });
    await ana.git('push');
    expect((await bucket.keys('p/recipes/')).sort()).toEqual(
      ['a', 'b', 'on both'].map((text) => `p/recipes/${sha256(text)}`).sort(),
    );
  });

  test('a push of a branch that names another store than the work tree is refused', async () => {
    const { ana, bucket } = await createServed();
    await ana.git('branch', 'moved');
    await ana.save({ 'a.bin': 'a' });
    await ana.git('switch', 'moved');
    await ana.save({ [MANIFEST]: ana.text(MANIFEST).replace('repo_prefix: p', 'repo_prefix: q') });
    expect(await ana.tryGit('push', 'origin', 'main')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('another store'),
    });
    await ana.git('switch', 'main');
    await ana.git('push');
    expect(await bucket.keys('p/recipes/')).toEqual([`p/recipes/${sha256('a')}`]);
  });

  test.for([/^PUT p\/packs/, /^PUT p\/recipes/])(
    'a push is refused, with the reason, unless the bucket has taken all: %s',
    async (request) => {
      const { ana, clone, server } = await createServed({}, {});
      const files = { 'a.bin': noise(2 * MiB), 'b.bin': 'b' };
      await ana.save(files);
      // The first answer comes after Git LFS has been told to send the objects.
      const late = async () => (
        await new Promise((resolve) => setTimeout(resolve, 2500)),
        faults.status(403, 'AccessDenied')()
      );
      for (const fault of [late, faults.status(403, 'AccessDenied')]) {
        server.inject(request, fault);
        const { code, stdout, stderr } = await ana.tryGit('push');
        expect([code, stdout + stderr]).toEqual([1, expect.stringMatching(/s3lfs: .*denied/i)]);
        server.heal();
      }
      await ana.git('push');
      (await clone()).expectFiles(files);
    },
  );

  test("Git LFS's meter moves while a large object is on its way, both ways", async () => {
    const { ana, clone, server } = await createServed({}, {});
    const ben = await clone();
    const big = noise(48 * MiB);
    await ana.save({ 'big.bin': big });
    // The pack that has the file's end is held back.
    let last;
    const isLast = (_, { key, body }) =>
      key === (last ??= body.includes(big.subarray(-64)) ? key : undefined);
    for (const [each, verb] of [
      [ana, 'push'],
      [ben, 'lfs fetch origin origin/main'],
    ]) {
      await each.git('fetch');
      const log = each.path('.git/progress.log');
      const shown = () =>
        Number(
          /(\d+)\/\d+ big.bin\n$/.exec(fs.existsSync(log) ? fs.readFileSync(log, 'utf8') : '')?.[1] ?? 0,
        );
      let seen;
      const hold = async () => {
        await expect.poll(shown, { timeout: 60_000 }).toBeGreaterThan(4 * MiB);
        seen = shown();
      };
      server.inject(isLast, faults.after(hold), { times: 1 });
      await each.with({ GIT_LFS_PROGRESS: log }).git(...verb.split(' '));
      expect(seen).toBeLessThan(48 * MiB);
      server.heal();
    }
  });

  test('a missing or damaged object is an error that names s3lfs, and the other files arrive', async () => {
    const { ana, bucket, folder, url, user } = await createServed({ 'a.bin': 'a', 'b.bin': 'b' });
    await bucket.delete(`p/recipes/${sha256('b')}`);
    await user.with({ GIT_LFS_SKIP_SMUDGE: '1' }).git('clone', url, 'ben');
    expect(await folder('ben').tryGit('lfs', 'pull')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('s3lfs: the object is not in the bucket'),
    });
    folder('ben').expectFiles({ 'a.bin': 'a' });

    await ana.save({ 'c.bin': 'good' });
    const hash = sha256('good');
    ana.write({ [`.git/lfs/objects/${hash.slice(0, 2)}/${hash.slice(2, 4)}/${hash}`]: 'evil' });
    expect(await ana.tryGit('push')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('does not match its hash'),
    });
  });

  test("its locks are s3lfs's, make files writable, and stop someone else's push", async () => {
    const { ana, clone } = await createServed({ 'a.psd': 'a', 'b.psd': 'b' });
    const ben = await clone();
    const isWritable = () => (fs.statSync(ben.path('a.psd')).mode & 0o200) !== 0;
    expect(isWritable()).toBe(false);
    await ben.git('lfs', 'lock', 'a.psd');
    await ben.s3lfs('lock', 'b.psd');
    expect(isWritable()).toBe(true);
    expect((await ana.json('locks')).locks).toMatchObject([
      { path: 'a.psd', name: 'ben' },
      { path: 'b.psd' },
    ]);
    expect(JSON.parse(await ana.gitText('lfs', 'locks', '--json'))).toMatchObject([
      { path: 'a.psd', owner: { name: 'ben' } },
      { path: 'b.psd' },
    ]);
    for (const verb of ['lock', 'unlock'])
      expect(await ana.tryGit('lfs', verb, 'a.psd')).toMatchObject({
        code: 2,
        stderr: expect.stringContaining('locked by ben'),
      });

    fs.chmodSync(ana.path('a.psd'), 0o644);
    await ana.save({ 'a.psd': 'trespass' });
    const { code, stdout, stderr } = await ana.tryGit('push');
    expect([code, stdout + stderr]).toEqual([1, expect.stringMatching(/locked by ben.*\n {2}a.psd/)]);
    await ana.git('lfs', 'unlock', '--force', 'a.psd');
    await ana.git('push');
    expect((await ben.tryGit('lfs', 'unlock', '--force', '--id', '123')).stderr).toContain('no such lock');
    await ben.git('lfs', 'unlock', 'b.psd');
    expect((await ana.json('locks')).locks).toEqual([]);
  });

  test('verify, usage, cleanup and doctor know its objects', async () => {
    const { ana, bucket, clone } = await createServed({ 'a.bin': 'one' });
    await ana.save({ 'a.bin': 'two' });
    await ana.git('switch', '-c', 'dropped');
    await ana.save({ 'a.bin': 'three' });
    await ana.git('push', 'origin', 'main', 'dropped');
    await ana.git('push', 'origin', ':dropped');
    const ben = await clone();
    expect([
      (await ben.json('usage')).versions,
      (await ben.json('verify', '--history', '--deep')).checked,
    ]).toEqual([2, 2]);
    await ben.s3lfs('cleanup', '--grace', '0', '--force');
    expect((await bucket.keys('p/recipes/')).sort()).toEqual(
      ['one', 'two'].map((text) => `p/recipes/${sha256(text)}`).sort(),
    );

    await bucket.delete(`p/recipes/${sha256('two')}`);
    expect(await ben.attempt('verify', '--base', 'HEAD~')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/a.bin[^]*git lfs push --all/),
    });
    expect((await ben.json('verify', '--repair')).repaired).toEqual([
      { path: 'a.bin', sha256: sha256('two') },
    ]);

    expect((await ben.s3lfs('doctor')).stdout).toMatch(/^ok +Git LFS/m);
    ben.delete('.git/hooks/pre-push');
    await ben.git('config', 'lfs.url', 'http://127.0.0.1:1/elsewhere');
    expect((await ben.attempt('doctor')).stdout).toMatch(
      /does not go through s3lfs[^]*a push uploads nothing/,
    );
    await ben.s3lfs('lfs', 'install');
    await ben.s3lfs('doctor');
  });

  test('assets and Git LFS files live side by side, and the hooks of both run', async () => {
    const { url, user, folder, ana } = await createServed();
    await user.s3lfs('clone', url, 'ben');
    const files = { 'asset.mov': 'asset', 'a.bin': 'in Git LFS' };
    folder('ben').write(files);
    await folder('ben').s3lfs('add', 'asset.mov');
    await folder('ben').commit();
    await folder('ben').git('push');
    await ana.s3lfs('install');
    await ana.git('pull');
    ana.expectFiles(files);
  });

  test('the agent takes a few requests for each object, and writes no key twice', async () => {
    const { ana, clone, server } = await createServed();
    await ana.s3lfs('install', '--lfs');
    ana.delete('.git/hooks/pre-push');
    const files = manyFiles('small', 100, KiB);
    await ana.save(files);
    const { requests } = await server.measure(() => ana.git('lfs', 'push', 'origin', 'main'));
    const written = requests
      .filter(({ method, key }) => method === 'PUT' && !key.endsWith('/probe'))
      .map(({ key }) => key);
    expect(written).toEqual([...new Set(written)]);
    expect(requests.filter(({ key }) => key.endsWith('/probe')).length).toBeLessThanOrEqual(2);
    expect(requests.length).toBeLessThan(4 * 100);
    await ana.git('push');
    (await clone()).expectFiles(files);
  });
});
