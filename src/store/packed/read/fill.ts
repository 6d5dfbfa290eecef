import { damaged } from '../../../backend/object-errors.js';
import { BUFFER_SIZE } from '../../../engine/engine.js';
import { forEachLimited } from '../../../support/async.js';
import { batches, sum, zip } from '../../../support/collections.js';
import { fromErrorData, hasCode, type S3lfsError, toError } from '../../../support/errors.js';
import { packKey } from '../../format/format-2.js';
import type { PackedContext } from '../context.js';
import type { Chunk } from '../recipe.js';
import { planRequests, type RangeRequest } from './plan-requests.js';
import { badChunk } from './read.js';

/** A file being filled. The first error ends its download. */
export interface Target {
  file: string;
  /** Whether it has its size, and had nothing but zeros. */
  isBlank: boolean;
  /** Whether chunks are hashed on the way. Those from a file that may have been edited always are. */
  checksChunks: boolean;
  /** Until this is so, a chunk that arrives wrong is no error, and only leaves a gap. */
  isLastTry: boolean;
  hasGaps?: boolean;
  error?: S3lfsError;
  /** Hears of each stretch that is now in place. */
  placed(position: number, size: number): void;
}

/** A chunk that a target still lacks. */
export interface Piece {
  chunk: Chunk;
  target: Target;
  position: number;
}

/** Copies the pieces that `source` holds where `offsetOf` says, and gives those that are still lacking. */
export async function copyPieces(
  { scheduler, progress }: PackedContext,
  pieces: Piece[],
  { file: source, isUntouched }: { file: string; isUntouched?: boolean },
  offsetOf: (piece: Piece) => number | undefined,
): Promise<Piece[]> {
  const copied = new Set<Piece>();
  const held = pieces.filter((piece) => offsetOf(piece) !== undefined);
  const sizeOf = (piece: Piece) => piece.chunk.size;
  await forEachLimited(batches(held, BUFFER_SIZE, sizeOf), 2 * scheduler.threadCount, async (batch) => {
    const placements = batch.map((piece) => {
      const { size } = piece.chunk;
      const from = { offset: offsetOf(piece) ?? 0, length: size, codec: 'raw' as const };
      const { file, isBlank, checksChunks } = piece.target;
      const sha256 = checksChunks || !isUntouched ? piece.chunk.sha256 : undefined;
      return { sha256, size, ...from, file, isBlank, position: piece.position };
    });
    const results = await scheduler.run('unpack', { source, placements }, sum(batch, sizeOf));
    for (const [piece, result] of zip(batch, results)) {
      if (result === 'mismatch') continue;
      if (result === 'done') piece.target.placed(piece.position, piece.chunk.size);
      else piece.target.error ??= fromErrorData(result);
      copied.add(piece);
      progress.reuse(piece.chunk.size);
    }
  });
  return pieces.filter((piece) => !copied.has(piece));
}

/** Downloads pieces into their targets. */
export async function fetchPieces(context: PackedContext, pieces: Piece[]): Promise<void> {
  const { scheduler } = context;
  async function fetchInto(range: RangeRequest<Piece>, buffer: Uint8Array): Promise<void> {
    if (range.pieces.every(({ target }) => target.error)) return;
    try {
      await fetchRange(context, range, buffer.subarray(0, range.end - range.start));
    } catch (cause) {
      scheduler.signal.throwIfAborted();
      const error = hasCode(cause, 'not-found') ? damaged(cause.message) : toError(cause);
      for (const { target } of range.pieces) target.error ??= error;
    }
  }
  await forEachLimited(planRequests(pieces), scheduler.workers, (range) =>
    scheduler.engine.starter.run(range.end - range.start, () =>
      scheduler.buffers.use((buffer) => fetchInto(range, buffer)),
    ),
  );
}

async function fetchRange(
  { scheduler, bucket, progress }: PackedContext,
  range: RangeRequest<Piece>,
  into: Uint8Array,
) {
  const key = packKey(range.pack);
  const bytes = sum(range.pieces, ({ chunk }) => chunk.size);
  await progress.follow(bytes, into.length, (counter) => bucket.getRange(key, range.start, into, counter));
  const placements = range.pieces.map(({ chunk, target: { file, isBlank, checksChunks }, position }) => {
    const { size, length, codec } = chunk;
    const sha256 = checksChunks ? chunk.sha256 : undefined;
    return { sha256, size, offset: chunk.offset - range.start, length, codec, file, isBlank, position };
  });
  const results = await scheduler.run('unpack', { source: into, placements }, bytes, placements.length);
  for (const [{ target, position, chunk }, result] of zip(range.pieces, results)) {
    if (result === 'done') target.placed(position, chunk.size);
    else if (result !== 'mismatch') target.error ??= fromErrorData(result);
    else if (!target.isLastTry) target.hasGaps = true;
    else target.error ??= badChunk(range.pack);
  }
}
