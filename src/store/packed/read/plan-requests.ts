import { BUFFER_SIZE } from '../../../engine/engine.js';
import { groupBy } from '../../../support/collections.js';
import { KiB } from '../../../support/units.js';
import type { Chunk } from '../recipe.js';

/** Fetching this many unwanted bytes costs less than another request. */
const MAX_GAP = 128 * KiB;

export interface RangeRequest<T> {
  pack: string;
  start: number;
  end: number;
  pieces: T[];
}

/** Merges the chunks of any number of files into few ranges, each of which fits a buffer. */
export function planRequests<T extends { chunk: Chunk }>(pieces: T[]): RangeRequest<T>[] {
  const ranges: RangeRequest<T>[] = [];
  for (const [pack, group] of groupBy(pieces, (piece) => piece.chunk.pack)) {
    let range: RangeRequest<T> | undefined;
    for (const piece of group.sort((a, b) => a.chunk.offset - b.chunk.offset)) {
      const { offset, length } = piece.chunk;
      if (!range || offset - range.end > MAX_GAP || offset + length - range.start > BUFFER_SIZE) {
        ranges.push((range = { pack, start: offset, end: offset, pieces: [] }));
      }
      range.end = Math.max(range.end, offset + length);
      range.pieces.push(piece);
    }
  }
  return ranges;
}
