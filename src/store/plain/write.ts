import { createHash } from 'node:crypto';
import { ObjectWriter } from '../../bucket/object-writer.js';
import { rangesOf } from '../../bucket/ranges-of.js';
import { type Compression, looksCompressible } from '../../chunks/gzip.js';
import { BUFFER_SIZE, sharedBuffers } from '../../engine/engine.js';
import { inOrder } from '../../engine/in-order.js';
import { changedWhileRead, hasCode } from '../../support/errors.js';
import { readAt, withFile } from '../../support/files.js';
import type { ResourcePool } from '../../support/resource-pool.js';
import { KiB, MiB } from '../../support/units.js';
import type { StoreContext } from '../context.js';

/** Half a buffer, which leaves room for a gzip member that is larger than its content. */
const BLOCK_SIZE = BUFFER_SIZE / 2;
/** A little under S3's 10,000, since gzip can add to incompressible content. */
const PLANNED_PARTS = 9900;
const LARGE_PARTS_IN_FLIGHT = 3;
const SAMPLES = 8;
const SAMPLE_SIZE = 16 * KiB;

interface File {
  file: string;
  size: number;
  sha256: string;
}

/** Stores a file under `key`, raw or as `key.gz`. Gzip members can be joined, so blocks compress in parallel. */
export async function writeStored(
  context: StoreContext,
  usualBuffers: ResourcePool<Uint8Array>,
  key: string,
  { file, size, sha256 }: File,
): Promise<void> {
  const { scheduler } = context;
  const isGzip = shouldCompress(file, size, context.compression);
  const digest = createHash('sha256');
  const starts = rangesOf(Math.max(1, size), BLOCK_SIZE).map(({ start }) => start);
  // Each block is read and hashed as soon as it has a buffer, which happens in order.
  const blocks = inOrder(scheduler.buffers, starts, scheduler.threadCount + 1, async (start, buffer) => {
    scheduler.signal.throwIfAborted();
    const length = Math.min(BLOCK_SIZE, size - start);
    const raw = buffer.subarray(0, length);
    const read = withFile(file, 'r', (descriptor) => readAt(descriptor, raw, start));
    digest.update(raw.subarray(0, read));
    const bytes = isGzip ? buffer.subarray(0, await scheduler.run('gzip', { buffer, length }, length)) : raw;
    return { length, bytes };
  });
  await writeObject(context, usualBuffers, { key: isGzip ? `${key}.gz` : key, size }, async (writer) => {
    for await (const { bytes, length } of blocks) await writer.write(bytes, length);
    if (digest.digest('hex') !== sha256) throw changedWhileRead();
  });
}

/** Stores an object of about `size` bytes, which appears only if `fill` succeeds. */
export async function writeObject(
  context: StoreContext,
  usualBuffers: ResourcePool<Uint8Array>,
  { key, size }: { key: string; size: number },
  fill: (writer: ObjectWriter) => Promise<void>,
): Promise<void> {
  const partSize = Math.ceil(size / PLANNED_PARTS / MiB) * MiB;
  const buffers = partSize <= BUFFER_SIZE ? usualBuffers : sharedBuffers(LARGE_PARTS_IN_FLIGHT, partSize);
  const writer = new ObjectWriter({ ...context, buffers, resume: true }, key);
  try {
    await fill(writer);
    await writer.finish();
    context.progress.reused += (await writer.settle())?.resumedBytes ?? 0;
  } catch (error) {
    const upload = await writer.settle();
    // Where a rerun can succeed, it carries on from the stored parts.
    if (!hasCode(error, 'interrupted', 'transient', 'unreachable', 'credentials')) await upload?.abort();
    throw error;
  }
}

function shouldCompress(file: string, size: number, compression: Compression): boolean {
  if (compression !== 'auto') return compression === 'always';
  if (size < KiB) return false;
  return withFile(file, 'r', (descriptor) => {
    const sample = Buffer.alloc(SAMPLE_SIZE);
    let compressible = 0;
    for (let index = 0; index < SAMPLES; index++) {
      const position = Math.floor((Math.max(0, size - SAMPLE_SIZE) * index) / SAMPLES);
      const length = readAt(descriptor, sample, position);
      if (looksCompressible(sample.subarray(0, length))) compressible++;
    }
    return compressible >= SAMPLES / 2;
  });
}
