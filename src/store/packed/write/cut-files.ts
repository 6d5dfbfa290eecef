import { rangesOf } from '../../../bucket/ranges-of.js';
import { firstChunkLength, maxChunkAt } from '../../../chunks/chunker.js';
import { BUFFER_SIZE } from '../../../engine/engine.js';
import { FILE_WEIGHT } from '../../../engine/hash-files.js';
import { inOrder } from '../../../engine/in-order.js';
import type { Scheduler } from '../../../engine/scheduler.js';
import type { Cut, Cuts, Read } from '../../../engine/tasks/cut.js';
import { batches, totalSize, zip } from '../../../support/collections.js';
import { fromErrorData, type ErrorData, type S3lfsError } from '../../../support/errors.js';
import { sha256Of } from '../../../support/hash.js';

export interface Cuttable {
  file: string;
  size: number;
  scale: number;
}

/** The next chunks of a file. `bytes` holds them back to back, and is valid until the next batch is taken. */
export type CutBatch<F> =
  | { of: F; cuts: Cut[]; bytes: Uint8Array }
  /** The file has ended. The checksum is of all the bytes that its batches had. */
  | { of: F; readChecksum: string }
  | { of: F; error: S3lfsError };

/** Cuts files into chunks, and gives those in order. Several threads work on them, a buffer each. */
export async function* cutFiles<F extends Cuttable>(
  scheduler: Scheduler,
  files: F[],
): AsyncGenerator<CutBatch<F>> {
  const segments = files.flatMap((file) => {
    const cutting = new Cutting(file);
    const ranges = file.size > 0 ? rangesOf(file.size, BUFFER_SIZE) : [{ start: 0, length: 0 }];
    return ranges.map((range) => ({ cutting, ...range }));
  });
  const all = batches(segments, BUFFER_SIZE, ({ length }) => length + FILE_WEIGHT);
  const filled = inOrder(scheduler.readBuffers, all, scheduler.readAhead, async (batch, buffer) => {
    let used = 0;
    const live = batch.filter(({ cutting }) => !cutting.hasFailed);
    const reads = live.map(({ cutting, start, length }) =>
      cutting.readOf(start, buffer.subarray(used, (used += length))),
    );
    return zip(zip(live, reads), await scheduler.run('cut', { reads }, used, reads.length));
  });
  for await (const results of filled)
    for (const [[{ cutting }, read], result] of results) yield* cutting.take(read, result);
}

/** One file on its way. Its segments are cut apart from each other, and joined here to the cuts of a single pass. */
class Cutting<F extends Cuttable> {
  hasFailed = false;
  private readChecksum = '';
  /** The bytes after the last cut. */
  private rest: Uint8Array = Buffer.of();

  constructor(private readonly of: F) {}

  readOf(position: number, into: Uint8Array): Read {
    const { file, size, scale } = this.of;
    return { file, position, into, scale, last: position + into.length === size };
  }

  *take(read: Read, result: Cuts | ErrorData): Generator<CutBatch<F>> {
    const { of } = this;
    if (this.hasFailed) return;
    if ('code' in result) {
      this.hasFailed = true;
      yield { of, error: fromErrorData(result) };
      return;
    }
    const { into, scale, last } = read;
    let offset = 0;
    if (this.rest.length > 0) {
      const seam = Buffer.concat([this.rest, into.subarray(0, maxChunkAt(scale))]);
      const bytes = seam.subarray(0, firstChunkLength(seam, scale, true));
      yield { of, cuts: [cutOf(bytes)], bytes };
      offset = bytes.length - this.rest.length;
    }
    const cuts = rejoined(read, result.cuts, offset);
    const end = offset + totalSize(cuts);
    yield { of, cuts, bytes: into.subarray(offset, end) };
    this.readChecksum += result.readChecksum;
    if (last) {
      yield { of, readChecksum: this.readChecksum };
      return;
    }
    this.rest = Buffer.from(into.subarray(end));
  }
}

/** The chunks from `offset` on. Two runs of cuts agree from where they first meet, which is mostly within a few chunks. */
function rejoined({ into, scale, last }: Read, guessed: Cut[], offset: number): Cut[] {
  const own: Cut[] = [];
  for (let [position, index, reached] = [offset, 0, 0]; ;) {
    for (let next; reached < position && (next = guessed[index]); index++) reached += next.size;
    if (reached === position) return own.concat(guessed.slice(index));
    const size = firstChunkLength(into.subarray(position), scale, last);
    if (size === 0) return own;
    own.push(cutOf(into.subarray(position, (position += size))));
  }
}

function cutOf(bytes: Uint8Array): Cut {
  return { sha256: sha256Of(bytes), size: bytes.length };
}
