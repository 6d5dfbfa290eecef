import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { KiB, manyFiles, noise, sha256 } from '../support/data.js';
import { createClones, MANIFEST } from '../support/world.js';

const hero = noise(20 * KiB);

test.each([
  ['alone', {}, /recipes\//, '"zstd"'],
  ['in a bundle', manyFiles('art', 32, 100), /bundles\//, '{"delta":1}'],
])(
  'a recipe that a newer release wrote %s is unsupported, and is left as it is',
  async (_where, others, place, codec) => {
    const { repo, clone, bucket } = await createClones({ 'hero.psd': hero, ...others });
    const key = (await bucket.keys()).find((each) => place.test(each));
    const own = new RegExp(`^(\\["${sha256(hero)}".*)"raw"`, 'm');
    await bucket.put(
      key,
      gzipSync(
        gunzipSync(await bucket.get(key))
          .toString()
          .replace(own, `$1${codec}`),
      ),
    );
    const content = () =>
      bucket.keys().then((keys) => keys.filter((each) => /\/(packs|recipes|bundles)\//.test(each)));
    const [body, keys] = [await bucket.get(key), await content()];

    for (const [folder, ...args] of [
      [clone, 'checkout', '--all'],
      [clone, 'cat', 'hero.psd'],
      [repo, 'push'],
      [repo, 'verify', '--deep', '--repair'],
      [repo, 'cleanup', '--force', '--grace', '0'],
      [repo, 'purge', '--force', 'hero.psd'],
    ]) {
      const { code, stderr } = await folder.attempt(...args);
      expect(code, args[0]).toBe(1);
      expect(stderr, args[0]).toMatch(/newer release[^]*upgrade s3lfs/);
      expect(stderr, args[0]).not.toMatch(/damaged|s3 rm/);
    }
    expect(JSON.parse((await repo.attempt('verify', '--json')).stdout).failures).toMatchObject([
      { path: 'hero.psd', code: 'unsupported' },
    ]);
    clone.expectFiles({ ...others, 'hero.psd': undefined });
    expect([await bucket.get(key), await content()]).toEqual([body, keys]);
  },
);

test('such a recipe in the trash is unsupported too, and a repair leaves it', async () => {
  const { repo, bucket } = await createClones({ 'hero.psd': hero });
  const key = `project/recipes/${sha256(hero)}`;
  const newer = gunzipSync(await bucket.get(key))
    .toString()
    .replace('"raw"', '"zstd"');
  await bucket.put(key.replace('recipes', 'trash/old-recipes'), gzipSync(newer));
  await bucket.delete(key);
  const { failures } = JSON.parse((await repo.attempt('verify', '--repair', '--json')).stdout);
  expect(failures).toMatchObject([{ path: 'hero.psd', code: 'unsupported' }]);
  expect(await bucket.keys('project/recipes/')).toEqual([]);
});

test('log says that it cannot read a manifest that a newer release wrote', async () => {
  const { repo } = await createClones({ 'hero.psd': hero });
  await repo.git('switch', '-c', 'newer');
  await repo.save({ [MANIFEST]: repo.text(MANIFEST).replace('format: 2', 'format: 99') });
  await repo.git('switch', 'main');
  const { stdout, stderr } = await repo.s3lfs('log', '--rev', 'newer', 'hero.psd');
  expect(stdout).toContain('change');
  expect(stderr).toMatch(/^warning: skipped .*\nhint: .*upgrade/i);
});
