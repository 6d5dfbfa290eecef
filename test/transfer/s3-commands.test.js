import { expect, test } from 'vitest';
import { MiB, noise, sha256 } from '../support/data.js';
import { faults } from '../support/s3-server.js';
import { CLI, createRepository, createWorld } from '../support/world.js';

/** A folder outside any repository. */
async function createShell(files = {}) {
  const world = await createWorld();
  const here = world.folder('here');
  here.write({ '.keep': '', ...files });
  const s3 = (...args) => here.s3lfs('s3', ...args);
  return { ...world, here, s3, url: `s3://${world.bucket.name}` };
}

test('a bucket is made, filled, listed, read, emptied and removed', async () => {
  const tree = { 'art/a b.txt': 'a', 'art/sub/big.bin': noise(11 * MiB) };
  const { here, s3, url, server } = await createShell(tree);
  await s3('mkdir', url);
  expect((await s3('ls')).stdout).toContain(`Z  ${url}/\n`);
  expect((await s3('put', '--recursive', 'art', `${url}/art`)).stdout).toMatch(/^Uploaded 2 files/);
  const puts = async (...flags) =>
    (await server.measure(() => s3('put', 'art/sub/big.bin', `${url}/`, ...flags))).requests.filter(
      ({ method }) => method === 'PUT',
    ).length;
  expect([await puts('--chunksize', '0'), await puts('--chunksize', '5', '--parallel', '2')]).toEqual([1, 3]);
  expect((await s3('ls', url)).stdout).toMatch(
    new RegExp(`^ +folder  ${url}/art/\n\\S+Z +11534336  ${url}/big.bin\n$`),
  );
  expect((await here.json('s3', 'ls', '-r', `${url}/art`)).objects.map(({ key }) => key)).toEqual(
    Object.keys(tree),
  );

  await s3('get', `${url}/big.bin`, '--chunksize', '0');
  await s3('get', '--recursive', `${url}/art`, 'copy/art');
  here.expectFiles({ 'big.bin': tree['art/sub/big.bin'] });
  here.in('copy').expectFiles(tree);

  expect(await here.attempt('s3', 'rmdir', url)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('not empty'),
  });
  expect(await here.attempt('s3', 'rm', `${url}/big.bin`, `${url}/art`)).toMatchObject({
    code: 1,
    stdout: 'Deleted 1 object\n',
    stderr: expect.stringContaining(`no such object\n  ${url}/art\n`),
  });
  const list = [...Object.keys(tree), 'absent'].map((key) => `${url}/${key}\r\n`).join('');
  here.write({ 'list.txt': Buffer.from(`\ufeff${list}\r\n`, 'utf16le') });
  await s3('rm', '--force', '--file', 'list.txt');
  await s3('rmdir', url);
  expect((await s3('ls')).stdout).not.toContain(url);
});

test('stdin and stdout carry the bytes, and a closed pipe is no error', async () => {
  const { here, s3, url } = await createShell();
  const bytes = noise(9 * MiB);
  expect(
    (await here.spawn(process.execPath, [CLI, 's3', 'put', '-', `${url}/k`, '--create-bucket'], bytes)).code,
  ).toBe(0);
  expect(sha256((await s3('get', `${url}/k`, '-')).bytes)).toBe(sha256(bytes));
  const head = '{ s3lfs s3 get "$0" -; echo "exit $?" >&2; } | head -c 1 >/dev/null';
  expect((await here.spawn('sh', ['-c', head, `${url}/k`])).stderr).toMatch(/^(Downloading.*\n)*exit 0\n$/);
});

test('unfinished uploads are listed, resumed and aborted', async () => {
  const { here, s3, url, server, bucket } = await createShell({ f: noise(9 * MiB) });
  await bucket.create();
  const start = async (Key) => (await bucket.send('CreateMultipartUpload', { Key })).UploadId;
  const ids = [await start('a'), await start('a'), await start('ab'), await start('other')];
  server.options.pageSize = 3;
  server.inject((_line, { query }) => query.partNumber === '2', faults.status(400, 'InvalidArgument'), {
    times: 1,
  });
  expect((await here.attempt('s3', 'put', 'f', `${url}/f`, '--resume')).code).toBe(1);
  expect((await s3('put', 'f', `${url}/f`, '--resume')).stdout).toContain('8.0 MiB was already there');

  expect((await s3('lsup', `${url}/ab`)).stdout).toContain(`Z  ${ids[2]}  ${url}/ab\n`);
  expect(await here.attempt('s3', 'rmup', `${url}/a`)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('2 unfinished uploads'),
  });
  await s3('rmup', `${url}/a`, ids[0]);
  await s3('rmup', `${url}/a`);
  expect((await here.json('s3', 'lsup', url)).uploads.map(({ key }) => key).sort()).toEqual(['ab', 'other']);
  await s3('rmup', '--all', url);
  expect((await s3('lsup', url)).stdout).toBe('');
});

test('bad arguments fail at once with a hint, and Ctrl-C aborts an upload', async () => {
  const { here, url, server, bucket, s3 } = await createShell({ f: noise(9 * MiB) });
  for (const args of [
    ['ls', 'bucket'],
    ['mkdir', `${url}/key`],
    ['rm', url],
    ['put', '.', url],
    ['put', 'absent', url],
    ['put', '-', url],
    ['get', `${url}/dir/`],
    ['get', `${url}/k`, '--chunksize', '-1'],
  ])
    expect(await here.attempt('s3', ...args)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/^error: .*\nhint: /),
    });
  expect(server.requests).toEqual([]);
  await bucket.create();
  const run = here.attempt('s3', 'put', 'f', url);
  server.inject(
    (_line, { query }) => query.partNumber === '1',
    () => void run.child.kill('SIGINT'),
  );
  expect([(await run).code, (await s3('lsup', url)).stdout]).toEqual([130, '']);
});

test('inside a repository, its endpoint and settings are used', async () => {
  const { repo, bucket, server } = await createRepository(
    { f: 'f', '.s3lfsconfig': 'storage_class: standard_ia\n' },
    {},
  );
  await repo
    .with({ AWS_ENDPOINT_URL: `${server.endpoint}/wrong` })
    .s3lfs('s3', 'put', 'f', `s3://${bucket.name}`);
  expect((await bucket.send('HeadObject', { Key: 'f' })).StorageClass).toBe('STANDARD_IA');
});
