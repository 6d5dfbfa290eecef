import { rangesOf } from '../../../bucket/ranges-of.js';
import { firstChunkLength, maxChunkAt } from '../../../chunks/chunker.js';
import { BUFFER_SIZE } from '../../../engine/engine.js';
import { FILE_WEIGHT } from '../../../engine/hash-files.js';
import { inOrder } from '../../../engine/in-order.js';
import type { Scheduler } from '../../../engine/scheduler.js';
import type { Cut, Cuts, Read } from '../../../engine/tasks/cut.js';
import { batches, zip } from '../../../support/collections.js';
import { fromErrorData, type ErrorData, type S3lfsError } from '../../../support/errors.js';
import { sha256Of } from '../../../support/hash.js';

export interface Cuttable {
  file: string;
  size: number;
  scale: number;
}

/** A chunk of a file. Its bytes are valid until the next buffer is taken. */
export interface FileChunk extends Cut {
  position: number;
  bytes: Uint8Array;
}

/** The next chunks of a file. */
export interface CutBatch<F> {
  of: F;
  cuts: FileChunk[];
  /** Set once the file has ended: a checksum of all the bytes that its batches had, or why it could not be read. */
  end?: string | S3lfsError;
}

/** Cuts files into chunks, and gives those in order, a buffer at a time. Several threads work on them, a buffer each. */
export async function* cutFiles<F extends Cuttable>(
  scheduler: Scheduler,
  files: F[],
): AsyncGenerator<CutBatch<F>[]> {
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
    yield results.flatMap(([[{ cutting }, read], result]) => cutting.take(read, result) ?? []);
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

  take(read: Read, result: Cuts | ErrorData): CutBatch<F> | undefined {
    const { of, rest } = this;
    if (this.hasFailed) return undefined;
    if ('code' in result) {
      this.hasFailed = true;
      return { of, cuts: [], end: fromErrorData(result) };
    }
    const { into, scale, last, position } = read;
    const cuts: FileChunk[] = [];
    let offset = 0;
    if (rest.length > 0) {
      const seam = Buffer.concat([rest, into.subarray(0, maxChunkAt(scale))]);
      const bytes = seam.subarray(0, firstChunkLength(seam, scale, true));
      cuts.push({ ...cutOf(bytes), position: position - rest.length, bytes });
      offset = bytes.length - rest.length;
    }
    for (const { sha256, size } of rejoined(read, result.cuts, offset))
      cuts.push({
        sha256,
        size,
        position: position + offset,
        bytes: into.subarray(offset, (offset += size)),
      });
    this.readChecksum += result.readChecksum;
    if (last) return { of, cuts, end: this.readChecksum };
    this.rest = Buffer.from(into.subarray(offset));
    return { of, cuts };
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
