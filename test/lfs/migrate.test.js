import { chmodSync, statSync, symlinkSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { insert, MiB, noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { createWorld, hasProgram, MANIFEST, onWindows } from '../support/world.js';

const LFS = 'filter=lfs diff=lfs merge=lfs -text';
const pointerTo = (content, version = 'git-lfs') =>
  `version https://${version}.github.com/spec/v1\noid sha256:${sha256(content)}\nsize ${content.length}\n`;

/** A repository whose files are in Git LFS, with a remote whose LFS store is a folder. */
async function createLfsRepository(files) {
  const world = await createWorld();
  const home = world.folder('.');
  await home.git('lfs', 'install', '--skip-repo');
  await home.git('init', '--bare', 'remote.git');
  const url = pathToFileURL(home.path('remote.git')).href;
  const repo = await world.gitRepository();
  await repo.git('remote', 'add', 'origin', url);
  await repo.save({ '.gitattributes': `*.psd ${LFS}\n`, ...files });
  await repo.git('push', '-u', 'origin', 'main');
  const store = [world.bucket.name, 'p', '--endpoint-url', world.server.endpoint, '--create-bucket'];
  const clone = async (name, env = {}) => (await home.with(env).git('clone', url, name), world.folder(name));
  return { ...world, repo, store, clone, migrate: ['migrate-from-lfs', ...store] };
}

describe.skipIf(!hasProgram('git-lfs') || onWindows)('with the real Git LFS', () => {
  test('git decides which files move; --remove-lfs drops only LFS, and the patterns cover future files', async () => {
    const inLfs = {
      'a.psd': 'a',
      'deep/er/b.psd': 'b',
      'my file.dat': 'c',
      'quoted é.dat': 'd',
      'sub/e.wav': 'e',
      'f.mov': 'f',
      'empty.psd': '',
      'tool.psd': 'tool',
    };
    const inGit = { 'docs/small.psd': 'stays', 'top.wav': 'stays' };
    const { repo, migrate, clone, server } = await createLfsRepository({
      ...inLfs,
      ...inGit,
      '.gitattributes': `[attr]big ${LFS}\n*.txt text\n*.psd ${LFS} lockable\nmy[[:space:]]file.dat ${LFS}\n"quoted \\303\\251.dat" ${LFS} export-ignore\n*.mov big\ndocs/*.psd -filter\n`,
      'sub/.gitattributes': `*.wav ${LFS}\r\n`,
    });
    symlinkSync('a.psd', repo.path('link.psd'));
    chmodSync(repo.path('tool.psd'), 0o755);
    await repo.save({ 'crlf.psd': 'crlf', 'legacy.psd': 'legacy' });
    const odd = {
      'crlf.psd': pointerTo('crlf').replaceAll('\n', '\r\n'),
      'legacy.psd': pointerTo('legacy', 'hawser'),
      'blob.psd': 'a plain blob',
    };
    repo.write(odd);
    const unfiltered = ['process=', 'clean=cat', 'required=false'].flatMap((it) => [
      '-c',
      `filter.lfs.${it}`,
    ]);
    await repo.git(...unfiltered, 'add', '-A');
    await repo.git(...unfiltered, 'commit', '-m', 'odd files');
    await repo.git('push');
    const teammate = await clone('teammate');
    await teammate.s3lfs('install');
    const expected = { ...inLfs, 'crlf.psd': 'crlf', 'legacy.psd': 'legacy', 'blob.psd': 'a plain blob' };

    const dry = await server.measure(() => repo.s3lfs(...migrate, '--dry-run', '--remove-lfs'));
    expect(dry.result.stdout).toMatch(
      /^pattern \/\*\*\/\*\.psd\n[^]*file a\.psd \(1 B\)[^]*Would migrate 11 files \(32 B\)\n$/,
    );
    expect([dry.requests, repo.exists(MANIFEST)]).toEqual([[], false]);

    expect((await repo.s3lfs(...migrate, '--remove-lfs')).stdout).toContain('git commit');
    repo.expectFiles({
      ...expected,
      '.gitattributes':
        '[attr]big -text\n*.txt text\n"quoted \\303\\251.dat" -text export-ignore\n*.mov big\ndocs/*.psd -filter\n',
      'sub/.gitattributes': undefined,
    });
    await repo.save({ 'later/new.psd': 'new', 'docs/new.psd': 'for git', 'sub/x/new.wav': 'new' });
    expect(Object.keys(repo.entries()).sort()).toEqual(Object.keys(expected).sort());
    expect((await repo.gitText('ls-files', ':!.*')).split('\n')).toEqual([
      'docs/new.psd',
      'docs/small.psd',
      'link.psd',
      'top.wav',
    ]);
    expect(await repo.porcelain()).toEqual(['? later/new.psd', '? sub/x/new.wav']);
    await repo.git('push');
    await teammate.git('fetch');
    await teammate.git('reset', '--hard', 'origin/main');
    teammate.expectFiles({ ...expected, ...inGit });
    expect(statSync(teammate.path('tool.psd')).mode & 0o100).toBe(0o100);
  });

  test('pointers without content, or with damaged content, change nothing and are never stored', async () => {
    const { repo, migrate, clone, store, server } = await createLfsRepository({ 'a.psd': 'a', 'b.psd': 'b' });
    const bare = await clone('bare', { GIT_LFS_SKIP_SMUDGE: '1' });
    const oid = sha256('b');
    bare.write({ [`.git/lfs/objects/${oid.slice(0, 2)}/${oid.slice(2, 4)}/${oid}`]: 'x' });
    const { result, requests } = await server.measure(() => bare.attempt(...migrate));
    expect(result).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('  a.psd\n  b.psd\nhint: run `git lfs pull`'),
    });
    expect([requests, await bare.gitText('status', '--porcelain')]).toEqual([[], '']);
    await bare.s3lfs('init', ...store);
    expect(await bare.attempt('track', 'a.psd')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('pointer'),
    });

    server.inject(/^PUT .*packs/, faults.status(400, 'InvalidArgument'), { times: 1 });
    repo.write({ 'a.psd': 'an uncommitted edit' });
    expect((await repo.attempt(...migrate, '--remove-lfs')).code).toBe(1);
    expect(await repo.gitText('status', '--porcelain')).toBe('M a.psd');
    for (let run = 0; run < 2; run++) await repo.s3lfs(...migrate, '--remove-lfs');
    expect([repo.entries()['a.psd'].sha256, await repo.porcelain()]).toEqual([sha256('a'), ['M a.psd']]);
  });

  test('by default Git LFS keeps working beside the hooks, and a teammate can pull its removal later', async () => {
    const { repo, migrate, clone } = await createLfsRepository({ 'a.psd': 'v1' });
    const teammate = await clone('teammate');
    await teammate.s3lfs('install');
    await repo.s3lfs(...migrate);
    await repo.s3lfs('install');
    await repo.commit();
    await repo.save({ 'a.psd': 'v2' });
    expect(`${await repo.gitText('show', 'HEAD:a.psd')}\n`).toBe(pointerTo('v2'));
    expect(await repo.hashesAt('HEAD')).toEqual({ 'a.psd': sha256('v2') });
    await repo.git('push');
    (await clone('lfs-only')).expectFiles({ 'a.psd': 'v2' });

    await repo.s3lfs(...migrate, '--remove-lfs');
    await repo.commit();
    await repo.git('push');
    await teammate.git('pull');
    teammate.expectFiles({ 'a.psd': 'v2' });
    expect([await teammate.gitText('status', '--porcelain'), await teammate.porcelain()]).toEqual(['', []]);
  });

  test('with --history and the agent, old commits check out after the LFS server is gone', async () => {
    const versions = [
      noise(4 * MiB),
      insert(noise(4 * MiB), MiB, 'two'),
      insert(noise(4 * MiB), 3 * MiB, 'three'),
    ];
    const { repo, migrate, clone, folder } = await createLfsRepository({ 'a.psd': versions[0] });
    for (const version of versions.slice(1)) await repo.save({ 'a.psd': version });
    const result = await repo.json(...migrate, '--remove-lfs', '--history');
    expect(result).toMatchObject({ versions: 3, bytes: 12 * MiB + 8 });
    expect(result.transferredBytes).toBeLessThan(5 * MiB);
    await repo.commit();
    await repo.git('push');
    folder('remote.git').delete('lfs');

    const fresh = await clone('fresh');
    await fresh.s3lfs('install', '--lfs');
    for (const [index, revision] of ['main~3', 'main~2', 'main'].entries()) {
      await fresh.git('checkout', revision);
      fresh.expectFiles({ 'a.psd': versions[index] });
    }
  });

  test('a team can stay on Git LFS and use only the bucket', async () => {
    const { repo, store, clone, folder, bucket } = await createLfsRepository({});
    await repo.s3lfs('init', ...store);
    await repo.s3lfs('install', '--lfs');
    const files = { 'a.psd': noise(2 * MiB), 'b.psd': 'b' };
    await repo.save(files);
    await repo.git('lfs', 'push', 'origin', 'main');
    await repo.save({ 'c.psd': 'by the hook' });
    await repo.git('push');
    expect([folder('remote.git').exists('lfs/objects'), repo.entries()]).toEqual([false, {}]);

    const other = await clone('other', { GIT_LFS_SKIP_SMUDGE: '1' });
    await other.s3lfs('install', '--lfs');
    await bucket.delete(`p/recipes/${sha256('b')}`);
    expect(await other.tryGit('lfs', 'pull')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('not in the bucket'),
    });
    other.expectFiles({ 'a.psd': files['a.psd'], 'c.psd': 'by the hook' });
    await other.s3lfs('uninstall');
    expect(other.text('.git/config')).not.toMatch(/customtransfer|transferagent|s3lfs-install/i);
  });
});
