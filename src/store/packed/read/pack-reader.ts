import type { Located } from '../../../engine/tasks/decoded-bases.js';
import type { Placement, Unpacked } from '../../../engine/tasks/unpack.js';
import { getOrSet, groupBy, lastIndexUpTo, sum, zip } from '../../../support/collections.js';
import { damaged, fromErrorData, S3lfsError, toError, toErrorData } from '../../../support/errors.js';
import { packMissing } from '../../errors.js';
import type { PackedContext } from '../context.js';
import { lengthOf, type PackRange } from '../pack-ranges.js';
import type { Chunk } from '../recipe.js';
import { blobsFor, planRequests, type ChunkRequest, type Fetch } from './plan-requests.js';

// The only code that fetches and decodes chunks.

/** What a fetch has brought. It is valid until the function that is given it returns. */
export interface Fetched<R> {
  outcomes: [R, Unpacked][];
  /** The ranges, back to back. */
  bytes: Uint8Array;
  blobOf: (chunk: Chunk) => Uint8Array;
}

/** Fetches ranges of packs and decodes their chunks. A range that fails is the outcome of the chunks that need it. */
export function readRanges<R extends ChunkRequest, T>(
  context: PackedContext,
  { ranges, pieces }: Fetch<R>,
  use: (fetched: Fetched<R>) => T | Promise<T>,
  { givesBytes = false } = {},
): Promise<T> {
  const { scheduler, bucket, packs, progress, format } = context;
  return scheduler.buffers.use(async (buffer) => {
    const fetched = buffer.subarray(0, lengthOf(ranges));
    const size = sum(pieces, ({ chunk }) => chunk.size);
    const files = pieces[0]?.to && 'file' in pieces[0].to ? pieces.length : 0;
    let end = 0;
    const slices = ranges.map((range): Slice => ({
      ...range,
      at: (end += lengthOf([range])) - lengthOf([range]),
    }));
    await Promise.all(
      slices.map(async (slice) => {
        const into = fetched.subarray(slice.at, slice.at + lengthOf([slice]));
        const fetch = (counter?: BigInt64Array) =>
          bucket.getRange(packs.keyOf(slice.pack), slice.start, into, counter).catch(packMissing);
        if (into.length === 0) return;
        await (
          files > 0 ? progress.follow((size * into.length) / fetched.length, into.length, fetch) : fetch()
        ).catch((error: unknown) => (slice.error = toError(error)));
      }),
    );
    scheduler.signal.throwIfAborted();
    const error = slices[0]?.error;
    if (error && slices.every((slice) => slice.error)) throw error;

    const blobs = new FetchedBlobs(slices);
    const failed = new Map(
      slices.some((slice) => slice.error) ? pieces.map((each) => [each, blobs.errorFor(each)]) : [],
    );
    const ready = pieces.filter((piece) => !failed.get(piece));
    const placements = ready.map((piece) => blobs.placementOf(piece));
    const results = await scheduler.run(
      'unpack',
      { fetched, placements, codec: format.codec, givesBytes },
      size,
      files,
    );
    const outcomes = zip(ready, results);
    for (const [piece, cause] of failed) if (cause) outcomes.push([piece, toErrorData(cause)]);
    const blobOf = (chunk: Chunk) => fetched.subarray(blobs.offsetOf(chunk)).subarray(0, chunk.length);
    return use({ outcomes, bytes: fetched, blobOf });
  });
}

/** A range, and where it lies in the buffer. */
type Slice = PackRange & { at: number; error?: S3lfsError };

class FetchedBlobs {
  private readonly byPack: Map<string, Slice[]>;
  /** Deltas that share a base share its description, by which the task knows to decode it once. */
  private readonly bases = new Map<Chunk, Located>();

  constructor(slices: Slice[]) {
    this.byPack = groupBy(slices, ({ pack }) => pack);
  }

  errorFor(piece: ChunkRequest): S3lfsError | undefined {
    return blobsFor(piece).flatMap((blob) => this.sliceOf(blob)?.error ?? [])[0];
  }

  offsetOf(chunk: Chunk): number {
    const { at = 0, start = 0 } = this.sliceOf(chunk) ?? {};
    return at + chunk.offset - start;
  }

  placementOf(piece: ChunkRequest): Placement {
    const { chunk, to, isUnchecked, isOpaque, findLocal } = piece;
    const locateBase = (base: Chunk): Located =>
      getOrSet(this.bases, base, () => {
        const local = findLocal?.(base);
        return local ? { ...local, size: base.size } : this.locate(base, base.bases?.map(locateBase));
      });
    if (isOpaque && chunk.bases) return { from: this.locate(chunk), isOpaque };
    const sha256 = isUnchecked && !chunk.bases ? undefined : chunk.sha256;
    return { from: this.locate(chunk, chunk.bases?.map(locateBase)), sha256, to };
  }

  private locate(chunk: Chunk, bases?: Located[]): Located {
    const { size, length, encoding } = chunk;
    return { size, offset: this.offsetOf(chunk), length, encoding, bases };
  }

  private sliceOf({ pack, offset }: Chunk): Slice | undefined {
    const own = this.byPack.get(pack) ?? [];
    return own[lastIndexUpTo(own, ({ start }) => start <= offset)];
  }
}

/** The chunks' bytes, decoded or as they are stored. Each is checked. */
export async function fetchChunks(
  context: PackedContext,
  chunks: Chunk[],
  form: 'decoded' | 'stored' = 'decoded',
): Promise<Uint8Array[]> {
  const results: Uint8Array[] = [];
  const pieces = chunks.map((chunk, index) => ({ chunk, index, isOpaque: form === 'stored' }));
  const take = ({ outcomes, blobOf }: Fetched<(typeof pieces)[number]>) => {
    for (const [{ chunk, index }, outcome] of outcomes) {
      if (outcome === 'mismatch') throw badChunk(context, chunk);
      if (typeof outcome === 'object' && 'code' in outcome) throw fromErrorData(outcome);
      const bytes = outcome === 'done' ? blobOf(chunk) : outcome;
      // The shared buffer is about to be lent out again.
      results[index] = bytes.buffer instanceof SharedArrayBuffer ? Buffer.from(bytes) : bytes;
    }
  };
  const givesBytes = form === 'decoded';
  await Promise.all(planRequests(pieces).map((fetch) => readRanges(context, fetch, take, { givesBytes })));
  return results;
}

export function badChunk(
  { packs }: PackedContext,
  { pack, bases }: Pick<Chunk, 'pack' | 'bases'>,
): S3lfsError {
  const where = bases ? ', or a pack that it builds on,' : '';
  return damaged(`${packs.keyOf(pack)}${where} holds a chunk that does not match its hash`);
}
