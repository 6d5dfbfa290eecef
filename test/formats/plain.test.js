import { chmodSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { csv, MiB, noise, sha256 } from '../support/data.js';
import { createFromFixture } from '../support/fixtures.js';
import { faults } from '../support/s3-server.js';
import { createWorld, MANIFEST } from '../support/world.js';

async function createPlain(files) {
  const world = await createWorld();
  const repo = await world.gitRepository();
  await repo.s3lfs(
    'init',
    world.bucket.name,
    'p',
    '--endpoint-url',
    world.server.endpoint,
    '--create-bucket',
    '--layout',
    'plain',
  );
  repo.write(files);
  return { ...world, repo };
}

/** Reads a version as the Python client does. */
async function readAsPython(bucket, prefix, path, content) {
  const key = `${prefix}/assets/${sha256(content)}/${path}`;
  return sha256(await bucket.get(key).catch(async () => gunzipSync(await bucket.get(`${key}.gz`))));
}

test('large files go up in parts, gzipped where that pays, as objects that Python reads', async () => {
  const mixed = Buffer.concat([csv(20 * MiB), noise(12 * MiB, 'tail')]);
  const files = {
    'raw é.bin': noise(17 * MiB),
    'exact.bin': noise(8 * MiB, 1),
    'mixed.csv': mixed,
    empty: '',
  };
  const { repo, server, bucket } = await createPlain(files);
  chmodSync(repo.path('empty'), 0o755);
  server.inject((line, { query }) => query.partNumber === '2', faults.reset, { times: 1 });
  const { requests } = await server.measure(() => repo.s3lfs('track', '.'));
  expect(
    requests
      .filter(({ method, query }) => method === 'POST' && 'uploads' in query)
      .map(({ key }) => key.split('/').pop())
      .sort(),
  ).toEqual(['mixed.csv.gz', 'raw é.bin']);
  expect(repo.text(MANIFEST)).not.toContain('format');
  expect(repo.entries()).toEqual(
    Object.fromEntries(Object.entries(files).map(([path, content]) => [path, sha256(content)])),
  );
  for (const [path, content] of Object.entries(files))
    expect(await readAsPython(bucket, 'p', path, content)).toBe(sha256(content));
  expect(await repo.porcelain()).toEqual([]);

  await repo.commit();
  const clone = await repo.clone();
  server.inject(/^GET .*mixed/, faults.breakBody, { skip: 2, times: 1 });
  await clone.s3lfs('checkout', '--all');
  clone.expectFiles(files);
});

test('a duplicate or a rename is copied within the bucket', async () => {
  const content = noise(2 * MiB);
  const { repo, server, bucket } = await createPlain({ a: content, b: content });
  expect((await server.measure(() => repo.s3lfs('track', 'a', 'b'))).sent).toBe(content.length);
  await repo.commit();
  const clone = await repo.clone();
  repo.write({ c: content });
  const copying = await server.measure(() =>
    Promise.all([repo.s3lfs('track', 'c'), clone.s3lfs('mv', 'a', 'moved')]),
  );
  expect(copying.sent).toBe(0);
  for (const path of ['b', 'c', 'moved'])
    expect(await readAsPython(bucket, 'p', path, content)).toBe(sha256(content));
});

test('an upload that fails, or whose file changes, is aborted and leaves no object', async () => {
  const { repo, server, bucket } = await createPlain({ refused: noise(9 * MiB), torn: noise(9 * MiB, 1) });
  server.inject(
    (line, { query }) => /refused/.test(line) && query.partNumber === '2',
    faults.status(400, 'InvalidArgument'),
  );
  server.inject(
    /^GET .*torn$/,
    faults.after(() => repo.write({ torn: noise(9 * MiB, 2) })),
  );
  const { result, requests } = await server.measure(() => repo.attempt('track', 'refused', 'torn'));
  expect([result.code, repo.entries(), await bucket.keys('p/assets')]).toEqual([1, {}, []]);
  expect(requests.filter(({ method }) => method === 'DELETE')).toHaveLength(2);
});

test('a damaged or incomplete object is never checked out, and its file is not evicted', async () => {
  const { repo, bucket } = await createFromFixture('python-chunked');
  await repo.s3lfs('checkout', 'data/table.csv');
  for (const key of await bucket.keys()) if (/table.*chunk7$|wav.chunk2$/.test(key)) await bucket.delete(key);
  expect((await repo.attempt('evict', 'data/table.csv')).code).toBe(1);
  const clone = await repo.clone();
  const { stdout } = await clone.attempt('checkout', '--all', '--json');
  expect(
    JSON.parse(stdout)
      .failures.map(({ path, code }) => `${code} ${path}`)
      .sort(),
  ).toEqual(['corrupt data/my dir/take[1].wav', 'corrupt data/table.csv']);
});

test.each([
  ['python-flat', MANIFEST],
  ['python-sharded', '.s3lfs_manifest/data.yaml'],
  ['python-json-manifest', '.s3_manifest.json'],
])('in %s, the hooks write format 1 and the plain layout, and change one line', async (name, file) => {
  const { repo, bucket, folder } = await createFromFixture(name);
  await folder('.').git('clone', '--bare', repo.root, 'remote.git');
  await repo.s3lfs('install');
  await repo.s3lfs('sync');
  await repo.s3lfs('track', 'data');
  repo.write({ 'data/photo.jpg': 'edited' });
  await repo.git('commit', '--allow-empty', '-m', 'edit');
  expect(await repo.gitText('diff', '--numstat', 'HEAD~', '--', ':!.gitignore')).toBe(`1\t1\t${file}`);
  await repo.git('push', '../remote.git', 'main');
  expect(await readAsPython(bucket, 'team/project', 'data/photo.jpg', 'edited')).toBe(sha256('edited'));
  expect((await bucket.keys()).filter((key) => !/\/(assets\/|repositories\/|probe$)/.test(key))).toEqual([]);
  expect((await repo.json('log', 'data/photo.jpg')).versions).toHaveLength(2);
});

test("the calls in Python's hooks work, and install replaces those hooks", async () => {
  const { repo, bucket } = await createFromFixture('python-flat');
  await repo.s3lfs('sync', '--from', '0'.repeat(40), '--prune');
  repo.write({ 'data/photo.jpg': 'edited' });
  const block = (line) => `#!/bin/sh\necho mine\n# >>> s3lfs hook >>>\n${line}\n# <<< s3lfs hook <<<\n`;
  repo.write({ '.git/hooks/pre-commit': block('s3lfs pre-commit || exit 1') });
  chmodSync(repo.path('.git/hooks/pre-commit'), 0o755);
  await repo.git('commit', '--allow-empty', '-m', 'edit');
  expect((await repo.attempt('verify')).code).toBe(1);
  expect(await repo.json('verify', '--revision', 'HEAD', '--base', 'HEAD~1')).toMatchObject({
    checked: 1,
    failures: [],
  });
  const warned = async (base) => (await repo.s3lfs('verify', '--base', base)).stderr.includes('no commit');
  expect([await warned('0'.repeat(40)), await warned('mian')]).toEqual([false, true]);
  expect(await readAsPython(bucket, 'team/project', 'data/photo.jpg', 'edited')).toBe(sha256('edited'));
  await repo.s3lfs('install');
  expect(repo.text('.git/hooks/pre-commit')).toMatch(
    /s3lfs_hook pre-commit.*\n# <<< s3lfs hook <<<\necho mine\n$/,
  );
});
