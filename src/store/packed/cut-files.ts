import { awaitedLater } from '../../support/async.js';
import { sum, zip } from '../../support/collections.js';
import { fromErrorData, type S3lfsError } from '../../support/errors.js';
import type { Scheduler } from '../../transfer/scheduler.js';
import type { Cut, Read } from '../../transfer/tasks/cut.js';

interface Cuttable {
  file: string;
  size: number;
  scale: number;
}

/** The next chunks of a file. `bytes` holds them back to back, and is valid until the next stretch is taken. */
export type Stretch<F> =
  { of: F; cuts: Cut[]; bytes: Uint8Array; last: boolean } | { of: F; error: S3lfsError };

/** Cuts files into chunks, in order, a buffer at a time. A worker fills one buffer while the caller uses the other. */
export async function* cutFiles<F extends Cuttable>(
  scheduler: Scheduler,
  files: F[],
): AsyncGenerator<Stretch<F>> {
  let index = 0;
  let position = 0;

  async function fill(buffer: Uint8Array): Promise<Stretch<F>[]> {
    const reads: Read[] = [];
    let used = 0;
    for (let file = files[index]; file; file = files[index + reads.length]) {
      const from = reads.length === 0 ? position : 0;
      const last = file.size - from <= buffer.length - used;
      if (!last && reads.length > 0) break;
      const into = buffer.subarray(used, used + file.size - from);
      reads.push({ file: file.file, position: from, into, scale: file.scale, last });
      used += into.length;
      if (!last) break;
    }
    const results = await scheduler.run('cut', { reads }, used);
    return zip(zip(reads, files.slice(index, index + reads.length)), results).map(([[read, of], cuts]) => {
      const failed = 'code' in cuts;
      const length = failed ? 0 : sum(cuts, (cut) => cut.size);
      if (failed || read.last) [index, position] = [index + 1, 0];
      else position += length;
      return failed
        ? { of, error: fromErrorData(cuts) }
        : { of, cuts, bytes: read.into.subarray(0, length), last: read.last };
    });
  }

  if (files.length === 0) return;
  let [current, spare] = [await scheduler.buffers.borrow(), await scheduler.buffers.borrow()];
  let filling: Promise<Stretch<F>[]> | undefined = fill(current);
  try {
    while (filling) {
      const stretches: Stretch<F>[] = await filling;
      [current, spare] = [spare, current];
      filling = index < files.length ? awaitedLater(fill(current)) : undefined;
      yield* stretches;
    }
  } finally {
    await filling?.catch(() => undefined);
    scheduler.buffers.giveBack(current);
    scheduler.buffers.giveBack(spare);
  }
}
