import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sha256 } from './data.js';
import { createWorld, PROJECT } from './world.js';

/** The files, bucket and expected hashes of a repository, as a release or the Python s3lfs wrote it. */
export const fixture = (name) =>
  JSON.parse(readFileSync(join(PROJECT, 'test/fixtures', `${name}.json`), 'utf8'));

export const hashesIn = (folder, paths) =>
  Object.fromEntries(Object.keys(paths).map((path) => [path, sha256(folder.read(path))]));

/** A world with that repository committed, pointed at the test's own server and bucket. */
export async function createFromFixture(name) {
  const { repository, bucket, expected, recoveryKey } = fixture(name);
  const world = await createWorld();
  if (recoveryKey) world.env.S3LFS_IDENTITY = recoveryKey;
  const repo = await world.gitRepository();
  for (const [path, text] of Object.entries(repository)) {
    repo.write({
      [path]: text
        .replace(/fixture(-bucket)?/, world.bucket.name)
        .replace('http://127.0.0.1:9000', world.server.endpoint),
    });
  }
  await repo.commit('fixture');
  await world.bucket.create();
  await Promise.all(
    Object.entries(bucket).map(([key, body]) => world.bucket.put(key, Buffer.from(body, 'base64'))),
  );
  return { ...world, repo, expected };
}
