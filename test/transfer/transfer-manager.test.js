import { S3Client } from '@aws-sdk/client-s3';
import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Piscina } from 'piscina';
import { expect, onTestFinished, test } from 'vitest';
import { loggingListener, S3lfsError, TransferManager } from '../../dist/transfer.js';
import { manyFiles, MiB, noise } from '../support/data.js';
import { createManager } from '../support/manager.js';
import { faults } from '../support/s3-server.js';
import { onWindows, PROJECT } from '../support/world.js';

const TREE = {
  'a.txt': 'a',
  'b +é%20&.log': 'b',
  'sub/c.txt': 'c',
  'sub/deep/big.bin': noise(9 * MiB),
  empty: '',
};

async function roundTrip({ manager, disk, folder }) {
  disk.write({ f: noise(9 * MiB) });
  await manager.uploadFile({ key: 'k', file: disk.path('f') });
  await manager.downloadFile({ key: 'k', file: folder('copy').path('f') });
  folder('copy').expectFiles({ f: noise(9 * MiB) });
}

test('a directory goes up and comes down, whole, flat or filtered', async () => {
  const { manager, disk, folder, bucket } = await createManager();
  disk.write(TREE);
  const onRequest = (request) => ({
    ...request,
    parameters: { Metadata: { length: String(request.key.length) } },
  });
  const transfer = manager.uploadDirectory({ directory: disk.root, prefix: 'all', onRequest });
  expect(await transfer).toEqual({ transferred: 5, bytes: 9 * MiB + 3, skipped: 0, failed: 0, errors: [] });
  expect(transfer.progress).toEqual({ bytes: 9 * MiB + 3, total: 9 * MiB + 3, ratio: 1 });
  expect((await manager.head({ key: 'all/a.txt' })).metadata).toEqual({ length: '9' });
  await manager.uploadDirectory({
    directory: disk.root,
    prefix: 'flat/',
    recursive: false,
    filter: (_path, size) => size > 0,
  });
  expect(await bucket.keys('flat')).toEqual(['flat/a.txt', 'flat/b +é%20&.log']);

  await Promise.all(['all/marker/', 'allied'].map((key) => bucket.put(key, '')));
  expect(await manager.downloadDirectory({ prefix: 'all', directory: folder('copy').root })).toMatchObject({
    transferred: 5,
    skipped: 1,
  });
  folder('copy').expectFiles(TREE);
  await manager.downloadDirectory({
    prefix: 'all',
    directory: folder('flat').root,
    recursive: false,
    filter: (path) => path.endsWith('.txt'),
  });
  expect(readdirSync(folder('flat').root)).toEqual(['a.txt']);
});

test.skipIf(onWindows)('links are skipped, or followed as far as a cycle', async () => {
  const { manager, disk, bucket } = await createManager();
  disk.write({ 'real/a': 'a' });
  for (const [target, path] of [
    ['real', 'alias'],
    ['..', 'real/loop'],
    ['nowhere', 'broken'],
  ])
    symlinkSync(target, disk.path(path));
  expect(await manager.uploadDirectory({ directory: disk.root })).toMatchObject({
    transferred: 1,
    skipped: 3,
  });
  const { errors } = await manager.uploadDirectory({
    directory: disk.root,
    followSymlinks: true,
    onFailure: 'continue',
  });
  expect(errors.map(({ key }) => key).sort()).toEqual(['alias/loop', 'broken', 'real/loop']);
  expect(await bucket.keys()).toEqual(['alias/a', 'real/a']);
});

test.skipIf(onWindows)('keys that would leave the destination are refused', async () => {
  const { manager, disk, bucket, home } = await createManager({}, {});
  const escaping = ['p/../out', 'p//abs', 'p/a/./b', 'p/link/out'];
  await Promise.all([...escaping, 'p/fine'].map((key) => bucket.put(key, 'x')));
  mkdirSync(disk.root);
  symlinkSync(home, disk.path('link'));
  const { errors } = await manager.downloadDirectory({
    prefix: 'p',
    directory: disk.root,
    onFailure: 'continue',
  });
  expect(errors.map(({ key, error }) => `${key} ${error.code}`)).toEqual(
    escaping.map((key) => `${key} unsafe-path`),
  );
  expect([readdirSync(disk.root), readdirSync(home).includes('out')]).toEqual([['fine', 'link'], false]);
});

test('a directory stops at its first failure, or carries on, or is cancelled', async () => {
  const { manager, disk, server } = await createManager({ concurrency: 2 }, {});
  disk.write(manyFiles('d', 30, 10));
  server.inject(/d\/1.bin/, faults.status(403, 'AccessDenied'));
  const stopped = await server.measure(() =>
    manager.uploadDirectory({ directory: disk.root }).catch((error) => error),
  );
  expect(stopped.result).toMatchObject({ code: 'upload-failed', cause: { code: 'denied' } });
  expect(stopped.requests.length).toBeLessThan(10);
  expect(await manager.uploadDirectory({ directory: disk.root, onFailure: 'continue' })).toMatchObject({
    transferred: 29,
    failed: 1,
    errors: [{ key: 'd/1.bin' }],
  });
  const transfer = manager.uploadDirectory({ directory: disk.root, onFailure: 'continue' });
  server.inject(/^PUT/, () => transfer.cancel());
  await expect(transfer).rejects.toMatchObject({ code: 'cancelled' });
  server.heal();
  await expect(
    manager.uploadDirectory({ directory: disk.root, bucket: 'absent', onFailure: 'continue' }),
  ).rejects.toMatchObject({ cause: { code: 'no-bucket' } });
});

test('list gives every page and odd keys as they are, and delete removes exactly those named', async () => {
  const { manager, bucket, server } = await createManager({ prefix: 'p/' });
  server.options.pageSize = 2;
  const keys = [' lead', 'a +b%20&<é>', 'dir x/1', 'dir x/2', 'lead', 'new\nline'];
  await Promise.all([...keys.map((key) => `p/${key}`), 'outside'].map((key) => bucket.put(key, 'x')));
  expect((await manager.list()).objects.map(({ key }) => key)).toEqual(keys);
  expect(await manager.list({ prefix: 'd', delimiter: '/' })).toEqual({ objects: [], prefixes: ['dir x/'] });
  expect(await manager.delete({ keys: keys.filter((key) => key !== 'lead').concat('absent') })).toEqual({
    deleted: 6,
    errors: [],
  });
  expect(await bucket.keys()).toEqual(['outside', 'p/lead']);
});

test.each([false, true])(
  'delete reports each key that stays; a store without batches: %s',
  async (noBatchDelete) => {
    const { manager, bucket, server } = await createManager({}, { noBatchDelete, undeletable: /kept/ });
    await Promise.all(['a', 'b', 'kept'].map((key) => bucket.put(key, 'x')));
    const { result, requests } = await server.measure(() => manager.delete({ keys: ['a', 'b', 'kept'] }));
    expect(result).toMatchObject({
      deleted: 2,
      errors: [{ key: 'kept', error: { message: expect.stringContaining('s3:DeleteObject') } }],
    });
    expect([requests.length, await bucket.keys()]).toEqual([noBatchDelete ? 4 : 2, ['kept']]);
  },
);

test("the caller's own client is used with its middleware, and stays open", async () => {
  const world = await createManager();
  const client = new S3Client({ endpoint: world.server.endpoint, forcePathStyle: true });
  const commands = new Set();
  client.middlewareStack.add(
    (next, { commandName }) =>
      (args) => (commands.add(commandName), next(args)),
  );
  const manager = new TransferManager({ client, bucket: world.bucket.name });
  await roundTrip({ ...world, manager });
  await manager[Symbol.asyncDispose]();
  expect([commands.has('UploadPartCommand'), manager.metrics().threadUtilisation]).toEqual([true, []]);
  expect((await new TransferManager({ client }).head({ bucket: world.bucket.name, key: 'k' })).size).toBe(
    9 * MiB,
  );
  await expect(manager.head({ key: 'k' })).rejects.toThrow('closed');
});

test("tasks run on the manager's pool, inline, or on the caller's executor, which stays open", async () => {
  const piscina = new Piscina({ maxThreads: 1, concurrentTasksPerWorker: 8, atomics: 'disabled' });
  onTestFinished(() => piscina.destroy());
  for (const executor of ['pool', 'inline', piscina, piscina]) {
    const world = await createManager({ executor });
    await roundTrip(world);
    await world.manager.close();
    expect(world.manager.metrics().threadUtilisation.length > 0).toBe(executor === 'pool');
  }
  expect(piscina.completed).toBe(8);
});

test('listeners come and go, get frozen events, and cannot disturb a transfer', async () => {
  const [thrown, lines, heard] = [[], [], []];
  const { manager, disk } = await createManager({ onListenerError: (error) => thrown.push(error) });
  disk.write({ f: 'data' });
  const logger = loggingListener((line) => lines.push(line));
  manager.addListener(logger);
  const listeners = [
    (event) => (event.progress.bytes = 99),
    () => Promise.reject(new Error('late')),
    (event) => heard.push(event),
  ];
  const request = { key: 'k\n', file: disk.path('f'), listeners };
  const transfer = manager.uploadFile(request);
  await transfer;
  manager.removeListener(logger);
  await manager.head({ key: 'k\n' });
  expect(lines).toEqual(
    ['started', '100% of 4 B', 'completed'].map((text) => `uploadFile k\\u000a: ${text}`),
  );
  expect(heard.at(-1)).toMatchObject({
    id: transfer.id,
    request,
    progress: { bytes: 4 },
    result: { size: 4 },
  });
  expect([transfer.request, thrown.length]).toEqual([request, 2 * heard.length]);
});

test('credentials from a function are renewed only when they are about to expire', async () => {
  const lifetimes = [0, 3_600_000];
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = process.env;
  const credentials = async () => ({
    accessKeyId,
    secretAccessKey,
    sessionToken: `t${lifetimes.length}`,
    expiration: new Date(Date.now() + lifetimes.shift()),
  });
  const { manager, server } = await createManager({ credentials }, {});
  const { requests } = await server.measure(async () => [await manager.list(), await manager.list()]);
  expect(requests.map(({ headers }) => headers['x-amz-security-token'])).toEqual(['t1', 't1']);
});

test('bad options fail at once, and send nothing', async () => {
  const { manager, server, disk, home } = await createManager({}, {});
  for (const options of [
    { concurrency: 0 },
    { partSize: '8' },
    { endpointUrl: 'localhost' },
    { client: {}, executor: 'pool' },
  ])
    expect(() => new TransferManager(options)).toThrow(S3lfsError);
  const { requests } = await server.measure(async () => {
    for (const call of [
      () => manager.uploadFile({ key: 'k', file: disk.path('absent') }),
      () => manager.uploadFile({ key: '', file: join(home, '.gitconfig') }),
      () => manager.downloadFile({ key: 'k', file: home }),
      () => manager.downloadFile({ key: 'k', file: disk.path('f'), downloadBy: 'magic' }),
      () => manager.uploadDirectory({ directory: disk.path('absent') }),
      () => manager.delete({ keys: [''] }),
      () => manager.delete({ keys: ['a', 'b'], parameters: { VersionId: '1' } }),
      () => manager.abortUpload({ key: 'k', uploadId: '' }),
    ])
      await expect(call()).rejects.toMatchObject({ code: 'usage' });
  });
  expect(requests).toEqual([]);
});

test.each(['files', 'streams'])('the example of %s runs', async (name) => {
  const { disk, bucket, folder } = await createManager();
  disk.write(TREE);
  const args =
    name === 'files'
      ? [disk.root, folder('copy').root]
      : [disk.path('sub/deep/big.bin'), folder('copy').path('sub/deep/big.bin')];
  mkdirSync(folder('copy').path('sub/deep'), { recursive: true });
  await disk.succeed(process.execPath, [join(PROJECT, `examples/transfer-${name}.js`), bucket.name, ...args]);
  folder('copy').expectFiles(name === 'files' ? TREE : { 'sub/deep/big.bin': TREE['sub/deep/big.bin'] });
});
