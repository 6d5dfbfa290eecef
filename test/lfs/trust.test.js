import * as fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { listedUnder } from '../daily/studio.js';
import { insert, manyFiles, MiB, noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { canServe, createServed } from './served.js';

const objectOf = (text) => sha256(text).replace(/^(..)(..)/, '.git/lfs/objects/$1/$2/$&');

describe.skipIf(!canServe)('Git LFS loses nothing', () => {
  test('a prune keeps what the bucket lacks or cannot show, and downloads nothing', async () => {
    const { ana, server, bucket } = await createServed({ 'a.bin': 'stored' }, {});
    await ana.save({ 'a.bin': 'never uploaded' });
    await ana.git('push', '--no-verify');
    for (const text of ['without its pack', 'newest']) {
      const before = await bucket.keys('p/packs/');
      await ana.save({ 'a.bin': text });
      await ana.git('push');
      for (const key of await bucket.keys('p/packs/'))
        if (text !== 'newest' && !before.includes(key)) await bucket.delete(key);
    }
    const prune = () => ana.tryGit('-c', 'lfs.pruneoffsetdays=0', 'lfs', 'prune', '--verify-remote');
    const kept = () =>
      ['stored', 'never uploaded', 'without its pack'].filter((text) => ana.exists(objectOf(text)));
    const slowly =
      (fault) =>
      async (...args) => (await new Promise((resolve) => setTimeout(resolve, 400)), fault(...args));

    server.inject(/./, slowly(faults.status(403, 'AccessDenied')));
    await prune();
    server.heal();
    server.inject(
      /./,
      slowly((answer) => answer()),
    );
    const { requests, result } = await server.measure(prune);
    expect(kept()).toEqual(expect.arrayContaining(['never uploaded', 'without its pack']));
    expect(result.stdout + result.stderr).toMatch(/1 verified/);
    expect(
      requests.filter(({ key, headers }) => key.includes('packs/') && headers.range !== 'bytes=0-0'),
    ).toEqual([]);
  });

  test('a push uploads what a stale tracking ref seems to have, or is refused', async () => {
    const { ana, clone } = await createServed({ 'a.bin': 'a' }, {});
    const ben = await clone();
    await ben.git('switch', '-c', 'topic');
    await ben.save({ 'a.bin': 'edit' });
    await ben.git('push', 'origin', 'topic');
    await ana.git('push', '-f', 'origin', 'main:topic');
    await ana.s3lfs('cleanup', '--grace', '0', '--force');
    await ben.git('switch', 'main');
    await ben.git('merge', 'topic');

    fs.renameSync(ben.path(objectOf('edit')), ben.path('../object'));
    ben.delete('a.bin');
    expect(await ben.tryGit('push')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/a.bin[^]*push was stopped/),
    });
    fs.renameSync(ben.path('../object'), ben.path(objectOf('edit')));
    await ben.git('push');
    (await clone('new')).expectFiles({ 'a.bin': 'edit' });
  });

  test('a merge of a branch that came with no check is checked, and a push of one edit takes twelve requests', async () => {
    const big = noise(20 * MiB);
    const { ana, clone, server } = await createServed({ 'big.bin': big }, {});
    await ana.git('switch', '-c', 'topic');
    await ana.save({ 'a.bin': 'unchecked' });
    await ana.git('push', '--no-verify', 'origin', 'topic');
    await ana.git('switch', 'main');
    await ana.git('merge', 'topic');
    await ana.git('push');
    (await clone()).expectFiles({ 'a.bin': 'unchecked' });
    await ana.save({ 'big.bin': insert(big, MiB, 'edit') });
    expect((await server.measure(() => ana.git('push'))).requests.length).toBeLessThanOrEqual(12);
  });

  test('a push uploads what an earlier one to the same branch left out, and looks only once', async () => {
    const big = Object.fromEntries([1, 2, 3].map((seed) => [`${seed}.bin`, noise(5 * MiB, seed)]));
    const { ana, clone, server } = await createServed(big, {});
    const ben = await clone();
    for (const [round, skip] of [
      ['push', '--no-verify'],
      ['-c', 'core.hooksPath=none', 'push'],
    ].entries()) {
      await ana.save({ 'a.bin': `unchecked ${round}` });
      await ana.git(...skip);
      await ana.git('push', 'origin', `main~:refs/heads/other-${round}`);
      await ben.git('-c', 'lfs.fetchexclude=*', 'pull');
      await ben.save({ 'ben.txt': `${round}` });
      await ben.git('push');
      await ana.git('pull');
      await ana.save({ 'ana.txt': `${round}` });
      await ana.git('push');
      (await clone(`new-${round}`)).expectFiles({ 'a.bin': `unchecked ${round}` });
    }
    await ana.save({ 'ana.txt': 'code alone' });
    const { requests } = await server.measure(() => ana.git('push'));
    expect(requests.map(({ query }) => query.prefix)).toEqual(['p/locks/']);
  });

  test.for(['s3lfs push', 'git commit --allow-empty -m x && git push'])(
    '`%s` uploads every version that an unchecked push left out',
    async (line) => {
      const { ana } = await createServed({ 'a.bin': 'a' });
      for (const version of ['second', 'third']) await ana.save({ 'a.bin': version });
      await ana.git('push', '--no-verify');
      await ana.succeed('sh', ['-c', line]);
      expect(await ana.json('verify', '--history')).toMatchObject({ checked: 3, failures: [] });
    },
  );

  test('an asset and a Git LFS file that are both missing each get their own hint', async () => {
    const { ana } = await createServed({ 'a.bin': 'a' });
    ana.write({ 'a.bin': 'second', 'art/b': 'b' });
    await ana.s3lfs('track', 'art', '--no-upload');
    await ana.git('commit', '-qam', 'both');
    const { stderr } = await ana.attempt('verify');
    expect(stderr).toMatch(/ a\.bin .*\nhint: .*git lfs push --all/);
    expect(stderr).toMatch(/ art\/b .*\nhint: .*`s3lfs push`/);
  });

  test('unlock warns of edits that are on disk, committed or stashed, and of no others', async () => {
    const paths = ['clean.bin', 'committed.bin', 'on-disk.bin', 'stashed.bin'];
    const { ana } = await createServed(Object.fromEntries(paths.map((path) => [path, path])));
    await ana.s3lfs('lock', ...paths);
    await ana.save({ 'committed.bin': 'edit' });
    ana.write({ 'stashed.bin': 'edit' });
    await ana.git('stash');
    ana.write({ 'clean.bin': 'clean.bin', 'on-disk.bin': 'edit' });
    const { stderr } = await ana.s3lfs('unlock', '--all');
    expect(listedUnder(stderr, /are not pushed/)).toEqual(paths.slice(1));
  });

  test('commit -a stops when nearly all of its files are missing', async () => {
    const files = Object.fromEntries(
      Object.entries(manyFiles('art', 10, 10)).map(([path, bytes]) => [`${path}.bin`, bytes]),
    );
    const { ana } = await createServed(files);
    ana.delete('art');
    expect(await ana.attempt('commit', '-am', 'x')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('s3lfs restore'),
    });
    expect((await ana.attempt('commit', '-m', 'x', '.')).code).toBe(1);
    expect((await ana.s3lfs('commit', '-m', 'x', 'art')).stderr).not.toContain('hooks');
  });
});
