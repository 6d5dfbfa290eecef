import type { FilePosition, Placement, Unpacked } from '../../../engine/tasks/unpack.js';
import { sum, zip } from '../../../support/collections.js';
import { damaged, hasCode, S3lfsError } from '../../../support/errors.js';
import { packMissing } from '../../errors.js';
import type { PackedContext } from '../context.js';
import { type Chunk, placeOf } from '../recipe.js';
import { planRequests, type RangeRequest } from './plan-requests.js';

// The only code that fetches and decodes chunks.

/** A chunk to read. One with a destination is written there, and counts towards the progress. */
export interface ChunkRequest {
  chunk: Chunk;
  to?: FilePosition;
  /** Skips the chunk's hash, for a caller that checks the whole file. */
  isUnchecked?: boolean;
}

/** Fetches one range of a pack and decodes its chunks. `use` gets each outcome, and the range's bytes until it returns. */
export async function readRange<R extends ChunkRequest, T>(
  context: PackedContext,
  { pack, start, end, pieces }: RangeRequest<R>,
  use: (outcomes: [R, Unpacked][], stored: Uint8Array) => T | Promise<T>,
  { givesBytes = false, basesFrom = context } = {},
): Promise<T> {
  const { scheduler, bucket, packs, progress, format } = context;
  // The bases come before the buffer is borrowed, since they need buffers too.
  const needed = pieces.flatMap(({ chunk }) => chunk.bases ?? []);
  const bases = await fetchBases(basesFrom, needed);
  return scheduler.buffers.use(async (buffer) => {
    const source = buffer.subarray(0, end - start);
    const bytes = sum(pieces, ({ chunk }) => chunk.size);
    const files = pieces[0]?.to ? pieces.length : 0;
    const fetch = (counter?: BigInt64Array) =>
      bucket.getRange(packs.keyOf(pack), start, source, counter).catch(packMissing);
    if (source.length > 0) await (files > 0 ? progress.follow(bytes, source.length, fetch) : fetch());
    const placements = pieces.map(({ chunk, to, isUnchecked }): Placement => {
      const { size, length, encoding } = chunk;
      const sha256 = isUnchecked && !chunk.bases ? undefined : chunk.sha256;
      const own = chunk.bases?.map((base) => bases.get(placeOf(base)) ?? Buffer.of());
      return { sha256, size, offset: chunk.offset - start, length, encoding, bases: own, to };
    });
    const input = { source, placements, codec: format.codec, givesBytes };
    return use(zip(pieces, await scheduler.run('unpack', input, bytes, files)), source);
  });
}

/** The chunks' bytes, decoded or as they are stored, each checked against its hash. */
export async function fetchChunks(
  context: PackedContext,
  chunks: Chunk[],
  form: 'decoded' | 'stored' = 'decoded',
): Promise<Uint8Array[]> {
  return (await tryChunks(context, chunks, form)).map((outcome) => {
    if (outcome instanceof Error) throw outcome;
    return outcome;
  });
}

/** The decoded bytes of `bases`, by place. Those that are lost or damaged are left out. */
export async function fetchBases(context: PackedContext, bases: Chunk[]): Promise<Map<string, Uint8Array>> {
  const distinct = new Map(bases.map((base) => [placeOf(base), base]));
  const outcomes = zip([...distinct.keys()], await tryChunks(context, [...distinct.values()], 'decoded'));
  return new Map(outcomes.flatMap(([place, bytes]) => (bytes instanceof Error ? [] : [[place, bytes]])));
}

async function tryChunks(context: PackedContext, chunks: Chunk[], form: 'decoded' | 'stored') {
  const results: (Uint8Array | S3lfsError)[] = [];
  const readOne = (range: RangeRequest<{ chunk: Chunk; index: number }>) =>
    readRange(
      context,
      range,
      (outcomes, stored) => {
        for (const [{ chunk, index }, outcome] of outcomes) {
          const offset = chunk.offset - range.start;
          const bytes =
            outcome instanceof Uint8Array ? outcome : stored.subarray(offset, offset + chunk.length);
          if (outcome === 'mismatch') results[index] = badChunk(context, range.pack);
          // The shared buffer is about to be lent out again.
          else results[index] = bytes.buffer instanceof SharedArrayBuffer ? Buffer.from(bytes) : bytes;
        }
      },
      { givesBytes: form === 'decoded' },
    ).catch((error: unknown) => {
      if (!hasCode(error, 'corrupt')) throw error;
      for (const { index } of range.pieces) results[index] = error;
    });
  await Promise.all(planRequests(chunks.map((chunk, index) => ({ chunk, index }))).map(readOne));
  return results;
}

export function badChunk({ packs }: PackedContext, pack: string): S3lfsError {
  return damaged(`${packs.keyOf(pack)} holds a chunk that does not match its hash`);
}
