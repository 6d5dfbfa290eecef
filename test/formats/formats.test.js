import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sha256 } from '../support/data.js';
import { createRepository, createWorld, MANIFEST, PROJECT } from '../support/world.js';
import { createFromFixture, fixture, hashesIn } from '../support/fixtures.js';

test.each([
  'format-2',
  'format-3',
  'encrypted',
  'python-flat',
  'python-sharded',
  'python-json-manifest',
  'python-gzip-only',
  'python-chunked',
])('the frozen repository %s checks out whole', async (name) => {
  const { repo, expected } = await createFromFixture(name);
  await repo.s3lfs('checkout', '--all');
  expect(hashesIn(repo, expected)).toEqual(expected);
  expect(await repo.porcelain()).toEqual([]);
  await repo.s3lfs('verify');
});

test.each(['format-2', 'python-chunked'])(
  'the frozen repository %s checks out from the trash',
  async (name) => {
    const { repo, expected, bucket } = await createFromFixture(name);
    for (const key of (await bucket.keys()).filter((each) => /\/(recipes|bundles|assets)\//.test(each))) {
      await bucket.put(key.replace(/\/(recipes|bundles|assets)\//, '/trash/old-$1/'), await bucket.get(key));
      await bucket.delete(key);
    }
    await repo.s3lfs('checkout', '--all');
    expect(hashesIn(repo, expected)).toEqual(expected);
  },
);

test("a frozen lock and a frozen repository's signature are understood", async () => {
  const { repo, bucket } = await createRepository();
  const lock =
    '{"path":"art/a.psd","name":"Test","email":"test@example.com","time":"2026-12-21T12:00:00.000Z","clone":"0f"}\n';
  await bucket.put(`project/locks/${sha256('art/a.psd')}`, lock);
  await bucket.put(
    `project/repositories/${'a'.repeat(40)}`,
    `{"name":"other","samples":[],"root":"${'a'.repeat(40)}"}\n`,
  );
  expect((await repo.s3lfs('locks')).stdout).toBe(
    'art/a.psd  Test <test@example.com>  2026-12-21T12:00:00Z\n',
  );
  expect((await repo.attempt('cleanup', '--dry-run')).stderr).toContain('"other" has uploaded here');
  expect((await repo.json('unlock', 'art/a.psd')).unlocked).toEqual(['art/a.psd']);
});

test('a frozen encrypted lock is found by its path', async () => {
  const { repo } = await createFromFixture('encrypted');
  expect((await repo.json('unlock', '--force', 'table.txt')).unlocked).toEqual(['table.txt']);
});

test('a pending snapshot is a file named by its hash, which a push finds with no other state', async () => {
  const { repo, bucket } = await createRepository();
  const entry = `files:\n  a: {sha256: ${sha256('only copy')}, size: 9}`;
  repo.write({
    [MANIFEST]: repo.text(MANIFEST).replace('files: {}', entry),
    [`.git/s3lfs/pending/${sha256('only copy')}`]: 'only copy',
  });
  await repo.s3lfs('push');
  expect(await bucket.keys()).toContain(`project/recipes/${sha256('only copy')}`);
});

test.each(['format-2', 'format-3'])(
  'the example reader restores %s from a copy of the bucket',
  async (name) => {
    const { repository, bucket, expected } = fixture(name);
    const home = (await createWorld()).folder('.');
    home.write(repository);
    for (const [key, body] of Object.entries(bucket))
      home.write({ [`copy/${key}`]: Buffer.from(body, 'base64') });
    await home.succeed(process.execPath, [
      join(PROJECT, 'examples/restore.js'),
      '.s3_manifest.yaml',
      'copy/team/project',
      'out',
    ]);
    expect(hashesIn(home.in('out'), expected)).toEqual(expected);
  },
);

test("the README's round trip runs, and shows that the edit cost little", async () => {
  const { stdout } = await (
    await createWorld()
  )
    .folder('.')
    .succeed(process.execPath, [join(PROJECT, 'examples/round-trip.js')]);
  expect(stdout).toMatch(/uploaded [\d.]+ KiB, reused [\d.]+ MiB[^]*byte for byte/);
});
