import * as fs from 'node:fs';
import { expect, test } from 'vitest';
import { insert, KiB, manyFiles, MiB, noise, sha256 } from '../support/data.js';
import { createFromFixture, hashesIn } from '../support/fixtures.js';
import { faults } from '../support/s3-server.js';
import { createClones, createPlain, createWorld, MANIFEST } from '../support/world.js';

const BIG = noise(10 * MiB);

async function record(repo, files) {
  repo.write(files);
  await repo.s3lfs('track', ...Object.keys(files));
  await repo.commit();
}

/** Another server, and the arguments that copy to it. */
async function createTarget() {
  const { server, bucket } = await createWorld({});
  return {
    server,
    bucket,
    args: ['copy', bucket.name, 'new', '--to-endpoint-url', server.endpoint, '--create-bucket'],
  };
}

const flipped = (bytes, at) => Buffer.from(bytes).fill(~bytes[at], at, at + 1);

test('a backup holds every version of every branch, and a rerun moves only what is new', async () => {
  const { repo, server, folder } = await createClones({ big: BIG, ...manyFiles('small', 40, 100) }, {});
  await repo.git('switch', '-qc', 'side');
  await record(repo, { side: 'only here' });
  await repo.git('switch', '-q', 'main');
  const target = await createTarget();
  const before = repo.text(MANIFEST);
  expect(await repo.json(...target.args)).toMatchObject({
    versions: 42,
    copied: 42,
    switched: false,
    failures: [],
  });
  expect(repo.text(MANIFEST)).toBe(before);

  const idle = await server.measure(() => repo.json(...target.args));
  // The source is asked whether it is encrypted, whether it is the target, and what was purged.
  expect([idle.result.copied, idle.requests.length]).toEqual([0, 3]);
  await record(repo, { big: insert(BIG, 5 * MiB, 'edit') });
  const { sent, received, result } = await target.server.measure(() => repo.json(...target.args));
  expect(result.copied).toBe(1);
  expect(Math.max(sent, received)).toBeLessThan(600 * KiB);

  await repo.s3lfs('copy', '../backup', 'project');
  const fresh = await repo.clone('fresh');
  const fromFolder = fresh.with({ S3LFS_ENDPOINT_URL: `file://${folder('backup').root}` });
  expect(await fromFolder.json('verify', '--history', '--deep')).toMatchObject({ checked: 43, failures: [] });
  expect(
    await repo.attempt('copy', repo.text(MANIFEST).match(/bucket_name: (.*)/)[1], 'project'),
  ).toMatchObject({ code: 2, stderr: expect.stringContaining('own store') });
});

test('damage in the source is reported and not passed on, and a good local copy stands in', async () => {
  const files = { a: noise(MiB), b: noise(MiB, 1) };
  const { repo, clone, bucket } = await createClones(files, {});
  const [key] = await bucket.keys('project/packs/');
  await bucket.put(key, flipped(await bucket.get(key), 9));
  const target = await createTarget();
  for (const copied of [1, 0]) {
    const { code, stdout } = await clone.attempt(...target.args, '--switch', '--allow-missing', '--json');
    expect([code, JSON.parse(stdout)]).toMatchObject([
      1,
      { copied, switched: false, failures: [{ code: 'corrupt' }] },
    ]);
  }
  expect(await clone.gitText('status', '--porcelain')).toBe('');
  await repo.s3lfs(...target.args, '--switch');
  await repo.s3lfs('verify', '--deep');
});

test.for([
  ['packed', /PUT new.packs/],
  ['plain', /PUT new.assets/],
])(
  'in the %s layout, a store that spoils what it is sent is found out, and a rerun mends the copy',
  async ([layout, write]) => {
    const data = noise(MiB);
    const { repo } = await (layout === 'plain' ? createPlain({}, {}) : createClones({ x: 'x' }, {}));
    await record(repo, { a: data });
    const clone = await repo.clone('other');
    const target = await createTarget();
    target.server.inject(write, async (answer, _response, { key }) => {
      const reply = await answer();
      const objects = target.server.objectsOf(target.bucket.name);
      objects.set(key, { ...objects.get(key), body: Buffer.alloc(objects.get(key).body.length) });
      return reply;
    });
    const failed = await clone.attempt(...target.args, '--switch');
    expect(failed).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/did not switch[^]*does not read back/),
    });
    target.server.heal();
    await clone.s3lfs(...target.args, '--switch');
    expect((await clone.json('verify', '--deep')).failures).toEqual([]);
    expect(await target.bucket.keys('new/')).toContainEqual(expect.stringContaining(sha256(data)));
  },
);

test('after a kill, a rerun sends no pack again', async () => {
  const { clone } = await createClones({ big: BIG }, {});
  const target = await createTarget();
  target.server.inject(/PUT new.recipes/, () => void running.child.kill('SIGKILL'), { times: 1 });
  const running = clone.attempt(...target.args);
  await running;
  const { sent, result } = await target.server.measure(() => clone.json(...target.args));
  expect(result.copied).toBe(1);
  expect(sent).toBeLessThan(100 * KiB);
});

test('it does not switch while content or history is missing, unless told that the content is gone', async () => {
  const { repo, bucket, folder } = await createClones({ a: 'lost' }, {});
  await record(repo, { a: 'kept' });
  await bucket.delete(`project/recipes/${sha256('lost')}`);
  await folder('.').git('clone', '-q', '--depth=1', `file://${repo.root}`, 'shallow');
  const args = ['copy', '../backup', 'p', '--switch'];
  expect(await folder('shallow').attempt(...args)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--unshallow'),
  });
  const clone = await repo.clone('whole');
  expect(await clone.attempt(...args)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--allow-missing'),
  });
  expect(clone.text(MANIFEST)).toBe(repo.text(MANIFEST));
  expect((await clone.json(...args, '--allow-missing')).changed).toEqual([MANIFEST]);
});

test.for(['python-chunked', 'python-gzip-only', 'python-json-manifest', 'python-sharded'])(
  '%s moves whole',
  async (name) => {
    const { repo, expected, server } = await createFromFixture(name);
    await repo.s3lfs('copy', '../store', 'p', '--switch');
    await repo.commit();
    server.inject(/./, faults.status(404, 'NoSuchBucket'));
    const clone = await repo.clone();
    await clone.git('checkout', '-q', 'HEAD~');
    await clone.s3lfs('checkout', '--all');
    expect(hashesIn(clone, expected)).toEqual(expected);
    expect(fs.readdirSync(repo.path('../store/p'))).not.toContain('packs');
  },
);

test('when the store is lost, a backup takes its place, with what this clone has that is newer', async () => {
  const { repo, server } = await createClones({ a: 'backed up' }, {});
  const args = ['copy', '../backup', 'p'];
  await repo.s3lfs(...args);
  await record(repo, { a: 'newer' });
  server.inject(/./, faults.status(404, 'NoSuchBucket'));
  for (const more of [[], ['--switch']])
    expect(await repo.attempt(...args, ...more)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('--store-lost'),
    });
  await repo.s3lfs(...args, '--switch', '--store-lost');
  await repo.commit();
  await repo.s3lfs(...args, '--switch');
  expect(await (await repo.clone('fresh')).json('verify', '--history', '--deep')).toMatchObject({
    failures: [],
  });
});

test.for(['packed', 'plain'])(
  'in the %s layout, a switch finds and mends damage in an earlier copy',
  async (layout) => {
    const { repo, folder } = await (layout === 'plain' ? createPlain({}) : createClones({ x: 'x' }));
    await record(repo, { a: noise(2 * MiB), b: noise(KiB) });
    const clone = await repo.clone('other');
    await clone.s3lfs('copy', '../backup', 'p');
    const objects = folder(`backup/p/${layout === 'plain' ? 'assets' : 'packs'}`);
    for (const name of fs.readdirSync(objects.root, { recursive: true }))
      if (fs.statSync(objects.path(name)).isFile())
        objects.write({ [name]: Buffer.alloc(objects.read(name).length) });
    await clone.s3lfs('copy', '../backup', 'p', '--switch');
    expect((await clone.json('verify', '--deep')).failures).toEqual([]);
  },
);

test("it refuses the repository's store by another name, and a bucket that is not there", async () => {
  const { repo, server, bucket } = await createClones({ a: 'a' }, {});
  const alias = server.endpoint.replace('localhost', '127.0.0.1');
  const cases = [
    [[bucket.name, 'project', '--to-endpoint-url', alias], 'own store'],
    [['typo', 'p'], '--create-bucket'],
  ];
  for (const [args, text] of cases)
    expect((await repo.attempt('copy', ...args, '--switch')).stderr).toContain(text);
  expect([await repo.gitText('status', '--porcelain'), await bucket.keys('project/probes/')]).toEqual([
    '',
    [],
  ]);
});
