import { appendFileSync, createReadStream } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { CancelledError, RetriesExceededError, UploadFailedError } from '../../dist/transfer.js';
import { MiB, noise, sha256 } from '../support/data.js';
import { createManager } from '../support/manager.js';
import { faults } from '../support/s3-server.js';

const BIG = noise(17 * MiB);
const isPart =
  (number) =>
  (_line, { query }) =>
    query.partNumber === String(number);
const partSizes = ({ requests }) =>
  requests
    .filter(({ query }) => query.partNumber)
    .map(({ sent }) => sent)
    .sort((a, b) => b - a);
const inPieces = (bytes, size = 700_001) =>
  Readable.from(
    Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
      bytes.subarray(index * size, (index + 1) * size),
    ),
  );

const sources = {
  file: ({ manager, disk }, bytes, request) => (
    disk.write({ f: bytes }),
    manager.uploadFile({ key: 'k', file: disk.path('f'), ...request })
  ),
  stream: ({ manager }, bytes, request) =>
    manager.uploadStream({ key: 'k', body: inPieces(bytes), ...request }),
};

test.each(Object.keys(sources))(
  'a %s goes up in one request or in equal parts, with its parameters',
  async (kind) => {
    const world = await createManager({ prefix: 'in', parameters: { Metadata: { owner: 'ana' } } });
    for (const [size, request, parts] of [
      [0, {}, []],
      [8 * MiB, {}, []],
      [17 * MiB, {}, [8 * MiB, 8 * MiB, MiB]],
      [10 * MiB, { partSize: MiB }, [5 * MiB, 5 * MiB]],
      [9 * MiB, { multipart: false }, []],
    ]) {
      const bytes = BIG.subarray(0, size);
      const transfer = () =>
        sources[kind](world, bytes, { ...request, parameters: { ContentType: 'video/mp4' } });
      const traffic = await world.server.measure(transfer);
      expect([traffic.result.size, partSizes(traffic)]).toEqual([size, parts]);
      expect(sha256(await world.bucket.get('in/k'))).toBe(sha256(bytes));
      expect(await world.manager.head({ key: 'k' })).toMatchObject({
        size,
        contentType: 'video/mp4',
        metadata: { owner: 'ana' },
      });
    }
  },
);

test('the threshold decides for a file, and the part size grows to fit 10,000 parts', async () => {
  const world = await createManager({}, {});
  expect(
    partSizes(await world.server.measure(() => sources.file(world, BIG, { multipartThreshold: 20 * MiB }))),
  ).toEqual([]);
  const huge = () =>
    sources.stream(world, BIG, { key: 'short', size: 100_001 * MiB }).catch((error) => error);
  const traffic = await world.server.measure(huge);
  expect(partSizes(traffic)).toEqual([11 * MiB]);
  expect([traffic.result.cause.code, await world.bucket.keys()]).toEqual(['usage', ['k']]);
});

test.each(Object.keys(sources))(
  'a failed upload of a %s is aborted, and its error has each part',
  async (kind) => {
    const world = await createManager({ attempts: 2 });
    await world.bucket.put('k', 'before');
    world.server.inject(isPart(1), faults.status(500, 'InternalError'));
    world.server.inject(isPart(3), faults.status(400, 'InvalidArgument'));
    const error = await sources[kind](world, BIG).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UploadFailedError);
    expect(error).toMatchObject({
      code: 'upload-failed',
      uploadId: undefined,
      parts: [{ part: 1 }, { part: 3, error: { code: 'rejected' } }],
    });
    expect(error.parts[0].error).toBeInstanceOf(RetriesExceededError);
    expect(error.parts[0].error.lastError.response.status).toBe(500);
    expect([await world.manager.listUploads(), String(await world.bucket.get('k'))]).toEqual([[], 'before']);
  },
);

test.each(Object.keys(sources))(
  'with resume, a %s sends only the parts that are absent or differ',
  async (kind) => {
    const world = await createManager({ resume: true });
    world.server.options.pageSize = 1;
    world.server.inject(isPart(3), faults.status(400, 'InvalidArgument'), { times: 1 });
    const { uploadId } = await sources[kind](world, BIG).catch((error) => error);
    expect(await world.manager.listUploads()).toMatchObject([{ key: 'k', uploadId }]);
    const edited = Buffer.from(BIG).fill(0, 0, 10);
    const traffic = await world.server.measure(() => sources[kind](world, edited));
    expect([partSizes(traffic), traffic.result.resumedBytes]).toEqual([[8 * MiB, MiB], 8 * MiB]);
    expect(sha256(await world.bucket.get('k'))).toBe(sha256(edited));
  },
);

test('a retry does not inflate the progress, and an error inside a 200 or a lost answer is no failure', async () => {
  const world = await createManager();
  const isComplete = (line, { query }) => line.startsWith('POST') && query.uploadId;
  let completions = 0;
  world.server.inject(isPart(2), faults.reset, { times: 1 });
  world.server.inject(isComplete, async (answer, response) => {
    if (++completions === 1)
      return { status: 200, body: Buffer.from('<Error><Code>InternalError</Code></Error>\n') };
    const reply = await answer();
    return completions === 2 ? faults.reset(answer, response) : reply;
  });
  const transfer = sources.file(world, BIG);
  await transfer;
  expect([completions, transfer.progress]).toEqual([3, { bytes: BIG.length, total: BIG.length, ratio: 1 }]);
  expect(sha256(await world.bucket.get('k'))).toBe(sha256(BIG));
});

test('an older object of the same size is no proof that a vanished upload was completed', async () => {
  const world = await createManager();
  await world.bucket.put('k', noise(BIG.length, 'older'));
  const vanish = async (_answer, _response, { query }) => {
    await world.manager.abortUpload({ key: 'k', uploadId: query.uploadId });
    return faults.status(500, 'InternalError')();
  };
  world.server.inject((line, { query }) => line.startsWith('POST') && query.uploadId, vanish, { times: 1 });
  await expect(sources.file(world, BIG)).rejects.toBeInstanceOf(UploadFailedError);
});

test('a file that changes, or a stream that fails, leaves no object', async () => {
  const world = await createManager();
  const { manager, server, disk, bucket } = world;
  server.inject(
    isPart(1),
    faults.after(() => appendFileSync(disk.path('f'), 'more')),
    { times: 1 },
  );
  await expect(sources.file(world, BIG)).rejects.toMatchObject({ cause: { code: 'changed' } });
  server.inject(
    /^PUT small/,
    faults.after(() => disk.write({ f: 'rewritten' })),
  );
  await expect(sources.file(world, 'tiny', { key: 'small' })).rejects.toMatchObject({
    cause: { code: 'changed' },
  });
  await bucket.delete('small');
  for (const request of [{ multipart: false }, { key: '' }])
    await expect(
      manager.uploadStream({ key: 'k', body: createReadStream(disk.path('absent')), ...request }),
    ).rejects.toThrow();
  const broken = new Error('the source broke');
  async function* body() {
    yield BIG;
    throw broken;
  }
  await expect(manager.uploadStream({ key: 'k', body: body() })).rejects.toMatchObject({
    code: 'upload-failed',
    cause: broken,
  });
  expect([await bucket.keys(), await manager.listUploads()]).toEqual([[], []]);
});

test('cancelling stops one transfer, on its threads too, and no other', async () => {
  const world = await createManager();
  const { manager, server, disk, bucket } = world;
  disk.write({ f: BIG });
  const controller = new AbortController();
  const stalled = new PassThrough();
  stalled.write(BIG);
  const transfers = {
    cancelled: manager.uploadFile({ key: 'cancelled', file: disk.path('f') }),
    aborted: manager.uploadStream({ key: 'aborted', body: stalled, signal: controller.signal }),
    early: manager.uploadFile({ key: 'early', file: disk.path('f'), signal: AbortSignal.abort() }),
    calm: manager.uploadFile({ key: 'calm', file: disk.path('f') }),
  };
  server.inject(/^PUT cancelled/, () => transfers.cancelled.cancel());
  server.inject(/^PUT aborted/, () => controller.abort());
  const outcomes = await Promise.allSettled(Object.values(transfers));
  expect(outcomes.map(({ reason }) => reason instanceof CancelledError)).toEqual([true, true, true, false]);
  expect([await bucket.keys(), await manager.listUploads(), stalled.destroyed]).toEqual([['calm'], [], true]);
});

test('a stream is read only as fast as its parts leave', async () => {
  const { manager, server } = await createManager({ concurrency: 2 }, {});
  let read = 0;
  async function* endless() {
    for (;;) yield (read++, BIG.subarray(0, MiB));
  }
  const transfer = manager.uploadStream({ key: 'k', body: endless() });
  server.inject(isPart(1), faults.hang);
  server.inject(isPart(2), () => void setTimeout(() => transfer.cancel(), 300));
  await expect(transfer).rejects.toBeInstanceOf(CancelledError);
  expect(read).toBeLessThan(26);
});
