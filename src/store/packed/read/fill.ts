import { BUFFER_SIZE } from '../../../engine/engine.js';
import type { FilePosition, Placement, Unpacked } from '../../../engine/tasks/unpack.js';
import { forEachLimited } from '../../../support/async.js';
import { batches, sum, zip } from '../../../support/collections.js';
import { fromErrorData, toError, type S3lfsError } from '../../../support/errors.js';
import type { PackedContext } from '../context.js';
import { lengthOf } from '../pack-ranges.js';
import { badChunk, readRanges, type Fetched } from './pack-reader.js';
import { planRequests, type ChunkRequest } from './plan-requests.js';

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
  /** Hears of each range that is now in place. */
  placed(position: number, size: number): void;
}

/** A chunk that a target still lacks. */
export interface Piece extends ChunkRequest {
  target: Target;
  to: FilePosition;
}

/** Copies the pieces that `source` holds where `offsetOf` says, and gives those that are still lacking. */
export async function copyPieces(
  { scheduler, progress, format }: PackedContext,
  pieces: Piece[],
  { file: source, isUntouched }: { file: string; isUntouched?: boolean },
  offsetOf: (piece: Piece) => number | undefined,
): Promise<Piece[]> {
  const copied = new Set<Piece>();
  const held = pieces.filter((piece) => offsetOf(piece) !== undefined);
  const sizeOf = (piece: Piece) => piece.chunk.size;
  await forEachLimited(batches(held, BUFFER_SIZE, sizeOf), 2 * scheduler.threadCount, async (batch) => {
    const placements = batch.map((piece): Placement => {
      const { chunk, to, isUnchecked } = piece;
      const sha256 = isUnchecked && isUntouched ? undefined : chunk.sha256;
      return { from: { file: source, offset: offsetOf(piece) ?? 0, size: chunk.size }, sha256, to };
    });
    const input = { placements, codec: format.codec };
    const results = await scheduler.run('unpack', input, sum(batch, sizeOf));
    for (const [piece, result] of zip(batch, results)) {
      if (result === 'mismatch') continue;
      report(piece, result);
      copied.add(piece);
      progress.reuse(piece.chunk.size);
    }
  });
  return pieces.filter((piece) => !copied.has(piece));
}

/** Downloads pieces into their targets. */
export async function fetchPieces(context: PackedContext, pieces: Piece[]): Promise<void> {
  const { scheduler } = context;
  // A local base may have been edited, or moved, since it was found.
  const again: Piece[] = [];
  const settle = ({ outcomes }: Fetched<Piece>) => {
    for (const [piece, outcome] of outcomes) {
      if (outcome !== 'mismatch') report(piece, outcome);
      else if (piece.chunk.bases && piece.findLocal) again.push({ ...piece, findLocal: undefined });
      else if (piece.target.isLastTry) piece.target.error ??= badChunk(context, piece.chunk);
      else piece.target.hasGaps = true;
    }
  };
  await forEachLimited(planRequests(pieces), scheduler.workers, (fetch) =>
    scheduler.engine.pacer.run(lengthOf(fetch.ranges), async () => {
      if (fetch.pieces.every(({ target }) => target.error)) return;
      await readRanges(context, fetch, settle).catch((error: unknown) => {
        scheduler.signal.throwIfAborted();
        for (const { target } of fetch.pieces) target.error ??= toError(error);
      });
    }),
  );
  if (again.length > 0) await fetchPieces(context, again);
}

function report({ target, to, chunk }: Piece, outcome: Exclude<Unpacked, 'mismatch'>): void {
  if (typeof outcome === 'object' && 'code' in outcome) target.error ??= fromErrorData(outcome);
  else target.placed(to.position, chunk.size);
}
