import { setImmediate } from 'node:timers/promises';
import { awaitedLater } from '../../support/async.js';
import { sum, zip } from '../../support/collections.js';
import { fromErrorData, type S3lfsError } from '../../support/errors.js';
import type { Scheduler } from '../../engine/scheduler.js';
import type { Cut, Read } from '../../engine/tasks/cut.js';

interface Cuttable {
  file: string;
  size: number;
  scale: number;
  /** The chunks of an earlier version, cut at the same scale. */
  earlier?: Cut[];
}

/** More than fit a buffer. */
const EXPECTED_CHUNKS = 400;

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
  /** Where the file that is being read has got to in its earlier version. */
  let resumeAt = 0;

  let indexed: { file: F; after: Map<string, number> } | undefined;
  function indexesOf(file: F): Map<string, number> {
    if (indexed?.file !== file)
      indexed = { file, after: new Map(file.earlier?.map(({ sha256 }, at) => [sha256, at + 1])) };
    return indexed.after;
  }

  async function fill(buffer: Uint8Array): Promise<Stretch<F>[]> {
    const reads: Read[] = [];
    let used = 0;
    for (let file = files[index]; file; file = files[index + reads.length]) {
      const from = reads.length === 0 ? position : 0;
      const last = file.size - from <= buffer.length - used;
      if (!last && reads.length > 0) break;
      const into = buffer.subarray(used, used + file.size - from);
      // An earlier version's last chunk ends where the file did, and not at a cut.
      const first = from === 0 ? 0 : resumeAt;
      const known =
        file.earlier?.slice(first, Math.min(first + EXPECTED_CHUNKS, file.earlier.length - 1)) ?? [];
      const expected = known.map(({ sha256, size }) => ({ sha256, size }));
      reads.push({ file: file.file, position: from, into, scale: file.scale, last, expected });
      used += into.length;
      if (!last) break;
    }
    const results = await scheduler.run('cut', { reads }, used);
    return zip(zip(reads, files.slice(index, index + reads.length)), results).map(([[read, of], cuts]) => {
      const failed = 'code' in cuts;
      const length = failed ? 0 : sum(cuts, (cut) => cut.size);
      if (failed || read.last) [index, position] = [index + 1, 0];
      else {
        position += length;
        resumeAt = indexesOf(of).get(cuts.at(-1)?.sha256 ?? '') ?? resumeAt;
      }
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
      // Lets that task reach its thread before the caller keeps this one busy.
      await setImmediate();
      yield* stretches;
    }
  } finally {
    await filling?.catch(() => undefined);
    scheduler.buffers.giveBack(current);
    scheduler.buffers.giveBack(spare);
  }
}
