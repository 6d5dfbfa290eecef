import { expect, test } from 'vitest';
import { insert, MiB, noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { createTeam, MANIFEST } from '../support/world.js';

test('a push uploads every pushed version, at the cost of the edits, and a pull brings the last', async () => {
  const v1 = noise(8 * MiB);
  const [v2, v3] = [insert(v1, MiB, 'two'), insert(v1, 5 * MiB, 'three')];
  const { ana, ben, server } = await createTeam({ a: v1 });
  await ana.save({ a: v2 });
  await ana.save({ a: v3 });
  expect((await server.measure(() => ana.git('push'))).sent).toBeLessThan(MiB);
  expect((await ana.json('status')).pendingVersions).toBe(0);
  expect((await server.measure(() => ben.git('pull'))).received).toBeLessThan(MiB);
  ben.expectFiles({ a: v3 });
  await ben.git('checkout', 'HEAD~1');
  ben.expectFiles({ a: v2 });
});

test('a tag and another branch are covered, and an unpushed branch stays local', async () => {
  const { ana, ben } = await createTeam({ a: 'v1' });
  for (const name of ['tagged', 'private']) {
    await ana.git('switch', '-c', name, 'main');
    await ana.save({ a: name });
  }
  await ana.git('tag', '-am', 'release', 'v2', 'tagged');
  await ana.git('push', 'origin', 'v2');
  expect(await ana.json('status')).toMatchObject({ pending: ['a'], pendingVersions: 1 });
  await ben.git('fetch', '--tags');
  expect((await ben.s3lfs('cat', '--rev', 'v2', 'a')).stdout).toBe('tagged');
});

test('edits since the last commit are uploaded and recorded, with a reminder', async () => {
  const { ana, bucket } = await createTeam({ a: 'v1' });
  await ana.save({ 'code.txt': 'code' });
  ana.write({ a: 'v2' });
  expect((await ana.git('push')).stderr).toContain('s3lfs commit');
  expect(await ana.gitText('status', '--porcelain')).toBe(`M ${MANIFEST}`);
  expect(await bucket.keys()).toContain(`project/recipes/${sha256('v2')}`);
});

test('a push is stopped when content cannot be uploaded, unless the user insists', async () => {
  const { ana, ben, remote, server } = await createTeam({ a: 'v1' });
  const first = await remote.gitText('rev-parse', 'main');
  await ana.save({ a: 'v2' });
  server.inject(/^PUT/, faults.status(403, 'AccessDenied'));
  expect(await ana.tryGit('push')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/\n {2}a\n[^]*push was stopped/),
  });
  expect((await ana.with({ S3LFS_WORKERS: 'broken' }).tryGit('push')).code).toBe(1);
  expect(await remote.gitText('rev-parse', 'main')).toBe(first);

  await ana.with({ S3LFS_STRICT_PUSH: 'false' }).git('push');
  await ana.save({ a: 'v3' });
  await ana.git('push', '--no-verify');
  server.heal();
  expect((await ben.git('pull')).stderr).toMatch(/warning: the content is not in the bucket\n {2}a\n/);
  expect(await ben.porcelain()).toEqual(['S a']);
  await ana.s3lfs('push');
  await ben.s3lfs('sync');
  ben.expectFiles({ a: 'v3' });
  expect((await ben.s3lfs('cat', '--rev', 'HEAD~1', 'a')).stdout).toBe('v2');
});

test('content that is nowhere stops a push, and content that the bucket lost is sent again', async () => {
  const { ana, bucket } = await createTeam({ a: 'v1' });
  ana.write({ b: 'lost' });
  await ana.s3lfs('track', 'b');
  await ana.commit();
  await bucket.delete(`project/recipes/${sha256('lost')}`);
  await ana.git('push');
  expect(await bucket.keys()).toContain(`project/recipes/${sha256('lost')}`);

  await ana.save({ [MANIFEST]: `${ana.text(MANIFEST)}  ghost: {sha256: ${sha256('ghost')}, size: 5}\n` });
  expect(await ana.tryGit('push')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('nor in this clone\n  ghost'),
  });
});

test('a store that cannot be asked stops a push, even of content that was uploaded', async () => {
  const { ana, server } = await createTeam({ a: 'v1' });
  ana.write({ a: 'v2' });
  await ana.s3lfs('track', 'a');
  await ana.commit();
  server.inject(/./, faults.status(403, 'ExpiredToken'));
  expect(await ana.tryGit('push')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('is not known to hold'),
  });
});

test('track --no-upload works offline; pruning the cache spares it; push --all sends undone versions too', async () => {
  const { ana, server, bucket } = await createTeam({ a: 'v1' });
  await ana.save({ a: 'undone' });
  await ana.git('reset', '--hard', 'HEAD~1');
  ana.write({ b: 'offline' });
  expect((await server.measure(() => ana.s3lfs('track', 'b', '--no-upload'))).requests).toEqual([]);
  ana.delete('b');
  expect(await ana.json('cache', '--prune')).toMatchObject({ files: 0, pendingFiles: 2 });
  await ana.s3lfs('push', '--all');
  expect(await bucket.keys()).toEqual(
    expect.arrayContaining(['undone', 'offline'].map((text) => `project/recipes/${sha256(text)}`)),
  );
  expect((await ana.json('cache')).pendingFiles).toBe(0);
});

test('a commit that names another prefix needs all its content there', async () => {
  const { ana, bucket } = await createTeam({ a: 'v1' });
  await ana.save({ [MANIFEST]: ana.text(MANIFEST).replace('repo_prefix: project', 'repo_prefix: moved') });
  await ana.git('push');
  expect(await bucket.keys()).toContain(`moved/recipes/${sha256('v1')}`);
});

test('what a clone remembers of another remote does not excuse missing content', async () => {
  const { ana, remote, folder } = await createTeam({ a: 'v1' });
  await ana.save({ a: 'only in a snapshot' });
  await folder('.').attempt('clone', ana.root, 'copy');
  await folder('copy').git('remote', 'set-url', 'origin', remote.root);
  expect((await folder('copy').tryGit('push')).code).toBe(1);
});
