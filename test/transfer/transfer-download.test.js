import { createHash } from 'node:crypto';
import { chmodSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { PassThrough, Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { CancelledError, ChecksumMismatchError, DownloadFailedError } from '../../dist/transfer.js';
import { KiB, MiB, noise, sha256 } from '../support/data.js';
import { createManager } from '../support/manager.js';
import { faults } from '../support/s3-server.js';
import { onWindows } from '../support/world.js';

const BIG = noise(11 * MiB);
const checksum = (bytes) => ['SHA256', createHash('sha256').update(bytes).digest('base64')];
const flipByte = async (answer) => {
  const reply = await answer();
  return { ...reply, body: Buffer.from(reply.body).fill(~reply.body[7], 7, 8) };
};

/** Each gives the result, with the SHA-256 of what arrived. */
const targets = {
  async file({ manager, disk }, request) {
    return {
      ...(await manager.downloadFile({ key: 'k', file: disk.path('f'), ...request })),
      hash: sha256(disk.read('f')),
    };
  },
  async stream({ manager }, request) {
    const destination = new PassThrough();
    const [result, bytes] = await Promise.all([
      manager.downloadStream({ key: 'k', destination, ...request }),
      buffer(destination),
    ]);
    return { ...result, hash: sha256(bytes) };
  },
};

async function withObject(serverOptions) {
  const world = await createManager({ partSize: 4 * MiB }, serverOptions);
  world.disk.write({ source: BIG });
  await world.manager.uploadFile({ key: 'k', file: world.disk.path('source') });
  return world;
}

describe.each(Object.keys(targets))('a download to a %s', (kind) => {
  const download = targets[kind];

  test('arrives whole by range, by part and in one request, and pins the version', async () => {
    const world = await withObject();
    for (const request of [{}, { downloadBy: 'part' }, { downloadBy: 'single' }, { size: BIG.length }]) {
      const { result, requests } = await world.server.measure(() => download(world, request));
      expect(result).toMatchObject({ size: BIG.length, hash: sha256(BIG) });
      const gets = requests.filter(({ method }) => method === 'GET');
      expect(gets.filter(({ headers }) => !headers['if-match'])).toHaveLength(request.size ? 1 : 0);
      if (request.size) expect([requests.length, gets.length]).toEqual([3, 3]);
      if (request.downloadBy === 'single')
        expect(gets.filter(({ received }) => received > KiB).map(({ headers }) => headers.range)).toEqual([
          undefined,
        ]);
    }
    await world.bucket.put('empty', '');
    expect(await download(world, { key: 'empty', downloadBy: 'part' })).toMatchObject({
      size: 0,
      hash: sha256(''),
    });
  });

  test('survives a broken body, a late first range and a wrong range', async () => {
    const world = await withObject({});
    const isRange =
      (start) =>
      (_line, { headers }) =>
        headers.range?.startsWith(`bytes=${start}-`);
    const shifted = async (answer) => {
      const reply = await answer();
      return {
        ...reply,
        headers: { ...reply.headers, 'content-range': `bytes 1-${reply.body.length}/${BIG.length}` },
      };
    };
    world.server.inject(isRange(0), faults.breakBody, { times: 1 });
    world.server.inject(isRange(4 * MiB), shifted, { times: 1 });
    expect((await download(world)).hash).toBe(sha256(BIG));
    world.server.inject(/^GET/, faults.breakBody, { times: 1 });
    expect((await download(world, { downloadBy: 'single' })).hash).toBe(sha256(BIG));
  });

  test('fails, with the cause, if the object is replaced, absent, of another size, or has no ranges', async () => {
    const world = await withObject({});
    const causeOf = async (request) => {
      const error = await download(world, request).catch((thrown) => thrown);
      expect(error).toBeInstanceOf(DownloadFailedError);
      return error.cause.code;
    };
    expect(await causeOf({ key: 'absent' })).toBe('not-found');
    expect(await causeOf({ bucket: 'absent' })).toBe('no-bucket');
    expect(await causeOf({ size: 5 * MiB })).toBe('usage');
    world.server.options.noRanges = true;
    expect(await causeOf({})).toBe('rejected');
    world.server.options.noRanges = false;
    world.server.inject(
      /^GET/,
      faults.after(() => world.bucket.put('k', noise(BIG.length, 'new'))),
      { skip: 1, times: 1 },
    );
    expect(await causeOf({})).toBe('changed');
    expect(readdirSync(world.disk.root)).toEqual(['source']);
  });

  test.each([
    ['whole', false, {}],
    ['whole, in one request', false, { downloadBy: 'single' }],
    ['of each part', true, {}],
  ])('validates a stored checksum: %s', async (_name, compositeChecksums, request) => {
    const world = await withObject({ checksum, compositeChecksums });
    const { result, requests } = await world.server.measure(() => download(world, request));
    expect(result).toMatchObject({ validated: 'SHA256', hash: sha256(BIG) });
    expect(requests.some(({ query }) => query.partNumber === '3')).toBe(compositeChecksums);
    world.server.inject(/^GET/, flipByte);
    await expect(download(world, request)).rejects.toBeInstanceOf(ChecksumMismatchError);
    const unchecked = await download(world, { ...request, validateChecksums: false });
    expect([unchecked.validated, unchecked.hash === sha256(BIG)]).toEqual([undefined, false]);
  });
});

test.each([
  ['CRC32', 'cbf43926'],
  ['CRC32C', 'e3069283'],
  ['CRC64NVME', 'ae8b14860a799888'],
  ['SHA1', 'f7c3bc1d808e04732adf679965ccc34ca7ae3441'],
])('%s is validated, by its published check value', async (algorithm, hex) => {
  const world = await createManager(
    {},
    { checksum: () => [algorithm, Buffer.from(hex, 'hex').toString('base64')] },
  );
  await world.bucket.put('k', '123456789');
  expect((await targets.file(world)).validated).toBe(algorithm);
  await world.bucket.put('k', '123456780');
  await expect(targets.file(world)).rejects.toMatchObject({ code: 'checksum-mismatch' });
  world.disk.expectFiles({ f: '123456789' });
});

test("a multipart object's checksum that has no count of parts and no type, as Garage's, is not the whole's", async () => {
  const world = await withObject({ checksum });
  world.server.inject(/^(GET|HEAD) k/, async (answer) => {
    const reply = await answer();
    delete reply.headers['x-amz-checksum-type'];
    if (reply.headers['x-amz-checksum-sha256'])
      reply.headers['x-amz-checksum-sha256'] = checksum('of the parts')[1];
    return reply;
  });
  for (const request of [{}, { downloadBy: 'single' }])
    expect(await targets.file(world, request)).toMatchObject({ validated: undefined, hash: sha256(BIG) });
});

test('a file that arrives damaged once is reported as corrupted and fetched again', async () => {
  const world = await withObject({ checksum });
  world.server.inject(/^GET/, flipByte, { times: 1 });
  const transfer = world.manager.downloadFile({ key: 'k', file: world.disk.path('f') });
  await transfer;
  const types = world.eventsOf(transfer).map(({ type }) => type);
  expect(types.filter((type) => type !== 'progressed')).toEqual([
    'initiated',
    'started',
    'corrupted',
    'started',
    'completed',
  ]);
  world.disk.expectFiles({ f: BIG });
});

test('a reader that stops holds back the requests without a timeout, and can be cancelled or closed', async () => {
  const { manager, bucket, server } = await createManager({
    concurrency: 2,
    partSize: 256 * KiB,
    timeout: 1,
    attempts: 1,
  });
  await bucket.put('k', BIG);
  for (const [downloadBy, stop, expected] of [
    ['range', ({ transfer }) => transfer.cancel(), CancelledError],
    ['single', ({ destination }) => destination.destroy(), DownloadFailedError],
  ]) {
    const destination = new Writable({
      write: () => setTimeout(() => stop({ transfer, destination }), 1300),
    });
    const transfer = manager.downloadStream({ key: 'k', destination, downloadBy });
    const error = await transfer.catch((thrown) => thrown);
    expect(error).toBeInstanceOf(expected);
    expect(error.message).toMatch(/cancelled|closed/);
  }
  expect(server.requests.filter(({ headers }) => headers.range)).toHaveLength(2);
});

test.skipIf(onWindows)(
  'a link is followed, a file keeps its mode, and a reader hears of an early failure',
  async () => {
    const world = await createManager();
    const { manager, bucket, disk } = world;
    await bucket.put('k', 'new');
    disk.write({ real: 'old' });
    chmodSync(disk.path('real'), 0o400);
    symlinkSync('real', disk.path('f'));
    await targets.file(world);
    expect([disk.text('real'), statSync(disk.path('real')).mode & 0o777]).toEqual(['new', 0o400]);
    const destination = new PassThrough();
    await manager
      .downloadStream({ key: 'k', destination, signal: AbortSignal.abort() })
      .catch(() => undefined);
    await expect(buffer(destination)).rejects.toBeInstanceOf(CancelledError);
  },
);
