import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { KiB, manyFiles, noise, sha256 } from '../support/data.js';
import { createClones } from '../support/world.js';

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
