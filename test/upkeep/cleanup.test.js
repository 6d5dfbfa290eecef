import { expect, test } from 'vitest';
import { insert, KiB, manyFiles, MiB, noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { createClones, createRepository, createTeam, createWorld, MANIFEST } from '../support/world.js';

const NOW = ['cleanup', '--force', '--grace', '0'];
const goingIn = (plan) => plan.going.map((version) => version.sha256).sort();
const hashes = (...contents) => contents.map(sha256).sort();
const isWrite = ({ method }) => method !== 'GET';

async function storedBytes(bucket) {
  return Buffer.concat(await Promise.all((await bucket.keys()).map(bucket.get)));
}

async function record(folder, files) {
  folder.write(files);
  await folder.s3lfs('track', ...Object.keys(files));
}

test('what any branch, tag, remote, stash, pointer, index or work tree names stays, and the rest goes', async () => {
  const { ana, ben, folder, bucket } = await createTeam({ a: 'first' });
  await ana.save({ a: 'second' });
  await ana.git('push');
  await ben.git('switch', '-qc', 'unfetched');
  await ben.save({ a: 'on a branch' });
  await ben.git('push', 'origin', 'unfetched');
  await ben.git('switch', '-q', '--detach');
  await ben.save({ a: 'on a tag' });
  await ben.git('push', 'origin', 'HEAD:refs/tags/v1');
  await ana.s3lfs('uninstall');
  for (const a of ['older stash', 'newer stash']) {
    await record(ana, { a });
    await ana.git('stash');
  }
  await ana.git('worktree', 'add', '-q', '--detach', '../second');
  await record(folder('second'), { b: 'in another work tree' });
  await ana.git('switch', '-qc', 'lfs');
  for (const a of ['a pointer names it', 'orphan']) await record(ana, { a });
  await ana.git('restore', MANIFEST);
  await ana.save({
    'p.psd': `version https://git-lfs.github.com/spec/v1\noid sha256:${sha256('a pointer names it')}\nsize 18\n`,
  });
  await ana.git('switch', '-q', 'main');
  await record(ana, { a: 'staged' });
  await ana.git('add', '-A');
  await record(ana, { a: 'unstaged' });
  const nested = [
    'project/notes.txt',
    `project/inner/recipes/${sha256('x')}`,
    `project/trash/recipes/${sha256('x')}`,
    `project/packs/packs/${'0'.repeat(32)}`,
  ];
  for (const key of nested) await bucket.put(key, 'not ours');

  expect(await ana.json('cleanup', '--dry-run')).toMatchObject({
    hasWork: false,
    needed: { versions: 10 },
    tooNew: { versions: 1 },
  });
  expect(goingIn(await ana.json(...NOW))).toEqual(hashes('orphan'));
  expect(await bucket.keys()).toEqual(expect.arrayContaining(nested));
  expect((await storedBytes(bucket)).includes('orphan')).toBe(false);
  await ana.s3lfs('verify', '--history', '--deep');
});

test("an old stash's index, an autostash, a moved tag and a main work tree apart from git's folder count too", async () => {
  const { repo, clone, folder } = await createClones({ a: 'first' });
  for (const step of ['tagged first', 'tagged later']) {
    await record(repo, { a: step });
    await repo.commit();
    await repo.git('tag', '-f', 'nightly');
    if (step === 'tagged first') await clone.git('fetch', '--tags');
    await repo.git('reset', '--hard', 'HEAD~');
  }
  await record(clone, { a: 'staged in a stash' });
  await clone.git('add', '-A');
  await record(clone, { a: 'stashed' });
  await clone.with({ GIT_COMMITTER_DATE: '2020-01-01T00:00:00Z' }).git('stash');
  await record(clone, { a: 'autostashed' });
  await clone.tryGit('rebase', '--autostash', '--root', '--exec', 'false');
  expect((await clone.json('cleanup', '--dry-run', '--grace', '0', '--keep-days', '30')).going).toEqual([]);

  await folder('.').git('clone', '--separate-git-dir', 'apart.git', repo.root, 'apart');
  await folder('apart').git('worktree', 'add', '--detach', '../linked');
  expect((await folder('linked').attempt(...NOW)).stderr).toContain('run this in the main work tree');
  await folder('apart').s3lfs('cleanup', '--dry-run');
});

test('content passes through the trash, where it can be read, and comes back if it is needed again', async () => {
  const [lost, late] = [noise(300 * KiB, 'lost'), noise(300 * KiB, 'late')];
  const { ana, ben, server, bucket, folder } = await createTeam({ a: 'a' }, {});
  for (const a of [lost, 'a']) await record(ana, { a });
  await record(ben, { a: late });
  await ben.commit();
  const unfinished = async (Key) => bucket.send('CreateMultipartUpload', { Key });
  await Promise.all([`project/assets/${sha256('x')}/old`, 'project/inner/theirs'].map(unfinished));
  server.options.daysAhead = 15;
  await unfinished(`project/assets/${sha256('x')}/new`);

  const refused = await server.measure(() => ana.attempt('cleanup', '--claim-days', '10'));
  expect(refused.result).toMatchObject({ code: 2, stderr: expect.stringContaining('--force') });
  expect(refused.result.stdout).toMatch(
    /Trash +2 versions:[^]*Abort +1 unfinished upload\nFrees +0 B now, and 600.0 KiB at a cleanup 14 days from now/,
  );
  expect(refused.requests.filter(isWrite)).toEqual([]);
  // The cleanup runs after the push has confirmed its content, and before the remote has its commit.
  server.inject(
    (_line, { query }) => query.prefix?.endsWith('locks/'),
    faults.after(() => ana.s3lfs('cleanup', '--force', '--claim-days', '10')),
    { times: 1 },
  );
  await ben.git('push');
  expect((await bucket.send('ListMultipartUploads')).Uploads).toHaveLength(2);
  await folder('.').s3lfs('clone', 'remote.git', 'cy');
  folder('cy').expectFiles({ a: late });
  expect((await folder('cy').attempt('evict', 'a')).stderr).toContain('to the trash');

  server.options.daysAhead = 30;
  expect(await ana.json('cleanup', '--force')).toMatchObject({
    restored: { versions: 1 },
    bytesFreedNow: lost.length,
  });
  await folder('cy').s3lfs('verify', '--deep');
  expect((await storedBytes(bucket)).length).toBeLessThan(310 * KiB);
});

test.each(['packed', 'plain'])(
  '--keep-days keeps tips and recent commits, and --current the manifest: %s',
  async (layout) => {
    const { gitRepository, bucket } = await createWorld();
    const repo = await gitRepository();
    await repo.s3lfs('init', bucket.name, 'p', '--create-bucket', '--layout', layout);
    await repo.s3lfs('shard');
    for (const [content, age] of [
      ['ancient', 90],
      ['tagged', 60],
      ['recent', 5],
      ['tip', 0],
    ]) {
      await record(repo, { 'art/a': content });
      await repo.with({ GIT_COMMITTER_DATE: new Date(Date.now() - age * 86_400_000).toISOString() }).commit();
    }
    await repo.git('tag', '-a', '-m', 'tag', 'v1', 'HEAD~2');
    expect((await repo.json(...NOW, '--keep-days', '30')).going).toEqual([
      { sha256: sha256('ancient'), size: 7, path: 'art/a' },
    ]);
    expect((await repo.s3lfs('cat', '--rev', 'v1', 'art/a')).stdout).toBe('tagged');
    expect((await repo.s3lfs(...NOW, '--current')).stderr).toMatch(
      /no longer check out[^]*nobody may be uploading/,
    );
    const { failures } = JSON.parse((await repo.attempt('verify', '--history', '--json')).stdout);
    expect(failures.map((failure) => failure.sha256).sort()).toEqual(hashes('ancient', 'tagged', 'recent'));
  },
);

test('mostly dead packs are repacked and small bundles merged, and usage shows it', async () => {
  const small = { ...manyFiles('x', 32, KiB), ...manyFiles('y', 32, KiB) };
  const big = noise(2 * MiB);
  const { repo, bucket } = await createRepository({ ...small, dead: noise(3 * MiB, 'dead'), big });
  await repo.s3lfs('track', 'x', 'dead', 'big');
  await repo.s3lfs('track', 'y');
  await repo.s3lfs('remove', 'dead');
  repo.delete('dead');
  await repo.commit();
  await record(repo, { big: insert(big, MiB, 'edit') });
  await repo.commit();

  expect(await repo.json(...NOW)).toMatchObject({
    packsToRepack: 1,
    bundlesToRewrite: 2,
    bytesFreedNow: 3 * MiB,
  });
  expect(await bucket.keys('project/bundles/')).toHaveLength(1);
  const usage = await repo.json('usage');
  expect(usage).toMatchObject({ versions: 66, versionBytes: 4 * MiB + 4 + 64 * KiB, freeableBytes: 0 });
  expect([usage.largest[0], usage.storedBytes < 2.5 * MiB]).toEqual([
    { path: 'big', versions: 2, bytes: 4 * MiB + 4 },
    true,
  ]);
  expect((await repo.s3lfs('usage')).stdout).toMatch(
    /4.1 MiB {2}#{24} {2}66 versions[^]*#+\.+ {2}saved \(4\d%\)/,
  );
  const clone = await repo.clone();
  await clone.git('switch', '--detach', 'HEAD~');
  await clone.s3lfs('checkout', '--all');
  clone.expectFiles({ ...small, big });
});

test('it refuses, and changes nothing, when it cannot see everything', async () => {
  const { repo, clone, folder, server, bucket, gitRepository } = await createClones({ a: 'a' });
  await record(repo, { a: 'b' });
  await repo.commit();
  async function expectRefusal(where, reason) {
    const { result, requests } = await server.measure(() => where.attempt(...NOW));
    expect([result.code > 0, result.stderr, requests.filter(isWrite)]).toEqual([
      true,
      expect.stringMatching(reason),
      [],
    ]);
  }
  await folder('.').git('clone', '--depth=1', '--no-single-branch', `file://${repo.root}`, 'shallow');
  await expectRefusal(folder('shallow'), /shallow.*\nhint: run `git fetch --unshallow`/);
  await folder('.').git('clone', '--single-branch', repo.root, 'single');
  await expectRefusal(folder('single'), /only some branches/);
  await clone.git('remote', 'add', 'gone', folder('nowhere').root);
  await expectRefusal(clone, /could not fetch gone/);

  await repo.git('switch', '-qc', 'future');
  await repo.save({ [MANIFEST]: repo.text(MANIFEST).replace('format: 2', 'format: 4') });
  await repo.git('switch', '-q', 'main');
  await expectRefusal(repo, /cannot tell what is needed.*format 4/);
  await repo.git('branch', '-D', 'future');
  await bucket.put(`project/recipes/${sha256('junk')}`, 'junk');
  await expectRefusal(repo, /is unreadable/);
  await bucket.delete(`project/recipes/${sha256('junk')}`);

  const stranger = await gitRepository('stranger');
  await stranger.s3lfs('init', bucket.name, 'project');
  await record(stranger, { theirs: 'theirs' });
  await expectRefusal(repo, /another repository seems to use this prefix: "stranger"/);
  for (const key of await bucket.keys('project/repositories/'))
    await bucket.put(key, '{"root": "rewritten"}');
  expect(goingIn(await repo.json(...NOW, '--sole-owner'))).toEqual(hashes('theirs'));
  await expectRefusal(stranger, /another repository seems to use this prefix: "work"/);
  await bucket.put(`project/assets/${sha256('python')}/of/python.bin.gz`, 'python');
  await expectRefusal(repo, /such as of\/python.bin, are in none/);
  expect((await repo.attempt('remove', '--purge-from-s3', 'a')).stderr).toContain('another repository');
});

test.each(['packed', 'plain'])(
  'a purge erases one version, and keeps what others need: %s',
  async (layout) => {
    const secret = noise(40, 'secret');
    const base = noise(MiB);
    const { gitRepository, bucket } = await createWorld();
    const repo = await gitRepository();
    await repo.s3lfs('init', bucket.name, 'p', '--create-bucket', '--layout', layout);
    await record(repo, { doc: base });
    await repo.commit();
    const innocent = manyFiles('small', layout === 'packed' ? 32 : 1, KiB);
    await record(repo, {
      doc: insert(base, 500 * KiB, secret),
      key: secret,
      twin: 'same',
      other: 'same',
      ...innocent,
    });
    await repo.commit();
    await repo.commit();
    expect((await storedBytes(bucket)).includes(secret)).toBe(true);

    const { code, stdout, stderr } = await repo.attempt('remove', '--purge-from-s3', 'doc', 'key', 'twin');
    const commits = (await repo.gitText('log', '-2', '--abbrev=12', '--format=%h')).replace('\n', ' ');
    expect([code, stdout]).toEqual([1, 'Untracked 2 files; purged 2 versions from the bucket\n']);
    expect(stderr).toContain('because other has or had the same content\n  twin (version');
    expect(stderr).toContain(`2 commits can no longer check out the purged content: ${commits}\n`);
    expect((await storedBytes(bucket)).includes(secret)).toBe(false);
    repo.expectFiles({ key: secret });
    const { purged } = await repo.json('verify', '--history', '--deep');
    expect(purged.map(({ path }) => path).sort()).toEqual(['doc', 'key']);
  },
);
