import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { ATTRIBUTES, canServe, createServed } from '../lfs/served.js';
import { sha256 } from '../support/data.js';
import { createClones, MANIFEST } from '../support/world.js';

/** Does what `git subtree add` does, which not every git has. */
async function addSubtree(repo, library, prefix) {
  await repo.git('fetch', '-q', library.root, 'main');
  await repo.git('read-tree', '-u', `--prefix=${prefix}`, 'FETCH_HEAD');
  await repo.git('commit', '-qm', 'subtree');
}

test('status and sync name a manifest below the root, until its assets are there', async () => {
  const { repo: library, gitRepository, bucket } = await createClones({ 'art/a.psd': 'a' });
  const app = await gitRepository('app');
  await app.s3lfs('init', bucket.name, 'app');
  await app.commit();
  await addSubtree(app, library, 'vendor/lib');
  for (const command of ['status', 'sync']) {
    const { stderr } = await app.s3lfs(command);
    expect(stderr).toContain(`vendor/lib/${MANIFEST}`);
    expect(stderr).toContain('s3lfs get URL . -o vendor/lib');
  }
  await app.s3lfs('get', library.root, '.', '-o', 'vendor/lib');
  app.expectFiles({ 'vendor/lib/art/a.psd': 'a' });
  expect((await app.s3lfs('status')).stderr).not.toContain('vendor');
  expect(await app.gitText('status', '--porcelain')).toBe('');
});

test.skipIf(!canServe)(
  'lfs import reads a repository that s3lfs serves, from an accepted store',
  async () => {
    const { ana: app, gitRepository, user, folder, clone } = await createServed({ 'own.bin': 'own' });
    const store = pathToFileURL(user.path('library-store')).href;
    const library = await gitRepository('library');
    await user.git('init', '-q', '--bare', 'library.git');
    await user.s3lfs('lfs', 'install', '--endpoint-url', store);
    await library.s3lfs('lfs', 'init', store, 'p', '--create-bucket');
    await library.save({ '.gitattributes': ATTRIBUTES, 'a.bin': 'vendored' });
    const url = pathToFileURL(folder('library.git').root).href;
    await library.git('push', '-q', url, 'main');
    expect((await app.s3lfs('lfs', 'import', url)).stderr).toContain('git remote add');
    await addSubtree(app.with({ GIT_LFS_SKIP_SMUDGE: '1' }), folder('library.git'), 'vendor');

    await user.git('config', '--global', '--unset', 's3lfs-lfs.accept', 'library-store');
    const refused = await app.attempt('lfs', 'import', url);
    expect(refused).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('which you have not accepted'),
    });
    await user.s3lfs('lfs', 'install', '--endpoint-url', store);
    expect(await app.json('lfs', 'import', url)).toMatchObject({ imported: 1, failures: [] });
    await app.git('push', '-q');
    (await clone()).expectFiles({ 'vendor/a.bin': 'vendored' });
  },
);

test.skipIf(!canServe)("Git LFS's empty files need nothing from the bucket", async () => {
  const { ana, url, user, folder } = await createServed({ 'x/a.bin': 'a', 'x/blank.bin': '', 'x/text': '' });
  // Converters write such a pointer, and Git LFS never uploads its object.
  const pointer = `version https://git-lfs.github.com/spec/v1\noid sha256:${sha256('')}\nsize 0\n`;
  const oid = (await ana.spawn('git', ['hash-object', '-w', '--stdin'], pointer)).stdout.trim();
  await ana.git('update-index', '--add', '--cacheinfo', `100644,${oid},x/pointer.bin`);
  await ana.git('commit', '-qm', 'converted');
  await ana.git('push', '-q');

  await user.s3lfs('get', url, 'x', '-o', 'out');
  folder('out').expectFiles({ 'x/blank.bin': '', 'x/pointer.bin': '', 'x/text': '' });
  for (const path of ['x/blank.bin', 'HEAD:x/pointer.bin'])
    expect((await ana.s3lfs('cat', path)).stdout).toBe('');
  expect((await ana.json('log', 'x/blank.bin')).versions).toMatchObject([{ size: 0 }]);
  await ana.s3lfs('verify', '--history');
  await ana.s3lfs('copy', user.path('backup'), 'p');
  await ana.s3lfs('lfs', 'import');
});
