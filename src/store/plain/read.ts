import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { rangesOf } from '../../bucket/ranges-of.js';
import { BUFFER_SIZE } from '../../engine/engine.js';
import { inOrder } from '../../engine/in-order.js';
import { damaged, systemCode } from '../../support/errors.js';
import { MiB } from '../../support/units.js';
import type { StoreContext } from '../context.js';
import type { Stored } from './objects.js';

/** A version's bytes in order. */
export function readStored(context: StoreContext, stored: Stored): AsyncIterable<Buffer> {
  return decoded(stored, readObjects(context, stored, 0));
}

export function decoded({ isGzip, key }: Stored, bytes: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  return isGzip ? gunzipped(key, bytes) : bytes;
}

async function* gunzipped(key: string, bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const source = Readable.from(bytes, { objectMode: false });
  const closed = new Promise((resolve) => source.on('close', resolve));
  try {
    yield* pipeline(source, createGunzip({ chunkSize: MiB / 4 }), () => undefined) as AsyncIterable<Buffer>;
  } catch (error) {
    throw systemCode(error)?.startsWith('Z_') ? damaged(`${key}.gz is not valid gzip`) : error;
  } finally {
    source.destroy();
    await closed;
  }
}

/** The joined objects, but for their first `skip` bytes, fetched in parallel ranges. */
export async function* readObjects(
  { scheduler, bucket, progress }: StoreContext,
  { key, objects }: Stored,
  skip: number,
): AsyncGenerator<Buffer> {
  const ranges = objects.flatMap(({ suffix, size }) => {
    const first = Math.min(skip, size);
    skip -= first;
    return rangesOf(size, BUFFER_SIZE, first).map((range) => ({ ...range, suffix }));
  });
  const fetched = inOrder(
    scheduler.buffers,
    ranges,
    Math.ceil(scheduler.workers / 2),
    async ({ suffix, start, length }, buffer) => {
      const into = buffer.subarray(0, length);
      await progress.follow(length, length, (counter) => bucket.getRange(key + suffix, start, into, counter));
      return into;
    },
  );
  for await (const range of fetched) {
    // Copies, because the buffer is lent out again while the reader may still hold its bytes.
    for (let start = 0; start < range.length; start += MiB)
      yield Buffer.from(range.subarray(start, start + MiB));
  }
}
