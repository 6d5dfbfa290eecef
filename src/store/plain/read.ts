import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { damaged } from '../../backend/object-errors.js';
import { systemCode } from '../../support/errors.js';
import { MiB } from '../../support/units.js';
import { inOrder } from '../../transfer/in-order.js';
import { BUFFER_SIZE } from '../../transfer/scheduler.js';
import type { Transfer } from '../store.js';
import type { Stored } from './objects.js';

/** A version's bytes in order, fetched in parallel ranges. */
export async function* readStored(transfer: Transfer, stored: Stored): AsyncGenerator<Uint8Array> {
  const bytes = readObjects(transfer, stored);
  if (!stored.isGzip) {
    yield* bytes;
    return;
  }
  try {
    const source = Readable.from(bytes, { objectMode: false });
    yield* pipeline(source, createGunzip({ chunkSize: MiB / 4 }), () => undefined) as AsyncIterable<Buffer>;
  } catch (error) {
    throw systemCode(error)?.startsWith('Z_') ? damaged(`${stored.key}.gz is not valid gzip`) : error;
  }
}

async function* readObjects(
  { scheduler, bucket, progress }: Transfer,
  { key, objects }: Stored,
): AsyncGenerator<Buffer> {
  function* ranges() {
    for (const { suffix, size } of objects) {
      for (let start = 0; start < size; start += BUFFER_SIZE)
        yield { suffix, start, length: Math.min(BUFFER_SIZE, size - start) };
    }
  }
  const fetched = inOrder(
    scheduler,
    ranges(),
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
