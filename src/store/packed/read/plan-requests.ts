import { BUFFER_SIZE } from '../../../engine/engine.js';
import type { FilePosition } from '../../../engine/tasks/unpack.js';
import { groupBy, sum, totalSize } from '../../../support/collections.js';
import { KiB, MiB } from '../../../support/units.js';
import { joinRanges, lengthOf, rangeOf, type PackRange } from '../pack-ranges.js';
import type { Chunk } from '../recipe.js';

/** Fetching this many unwanted bytes costs less than another request. */
const MAX_GAP = 128 * KiB;
/** Deltas are small and far apart, so their gaps together may add only this share. */
const MAX_WASTE = 1 / 16;
/** Bounds the time and the memory of one task. */
const MAX_DECODED = 128 * MiB;

/** A chunk to read. */
export interface ChunkRequest {
  chunk: Chunk;
  /** One that goes to a file counts towards the progress. */
  to?: FilePosition | Uint8Array;
  /** Skips the hash of a chunk that is no delta, for a caller that checks the whole file. */
  isUnchecked?: boolean;
  /** For a caller that only moves blobs, and so needs no bases. */
  isOpaque?: boolean;
  /** Where this disk is likely to have a base. */
  findLocal?: (base: Chunk) => { file: string; offset: number } | undefined;
}

/** Ranges that fit one buffer together, and the chunks that can be decoded from them. */
export interface Fetch<R> {
  ranges: PackRange[];
  pieces: R[];
}

/** The blobs that must be fetched for a chunk. */
export function blobsFor({ chunk, isOpaque, findLocal }: ChunkRequest): Chunk[] {
  if (!chunk.bases || isOpaque) return [chunk];
  const all = new Set([chunk]);
  for (const { bases = [] } of all)
    for (const base of bases) if (!all.has(base) && !findLocal?.(base)) all.add(base);
  return [...all];
}

/** Merges the chunks of any number of files into few requests. */
export function planRequests<R extends ChunkRequest>(pieces: R[]): Fetch<R>[] {
  return pieces.some(({ chunk, isOpaque }) => chunk.bases && !isOpaque)
    ? withTheirBases(pieces)
    : byPack(pieces);
}

function byPack<R extends ChunkRequest>(pieces: R[]): Fetch<R>[] {
  const fetches: Fetch<R>[] = [];
  for (const [pack, group] of groupBy(pieces, (piece) => piece.chunk.pack)) {
    let range: PackRange | undefined;
    for (const piece of group.sort((a, b) => a.chunk.offset - b.chunk.offset)) {
      const { offset, length } = piece.chunk;
      if (!range || offset - range.end > MAX_GAP || offset + length - range.start > BUFFER_SIZE)
        fetches.push({ ranges: [(range = { pack, start: offset, end: offset })], pieces: [] });
      range.end = Math.max(range.end, offset + length);
      fetches.at(-1)?.pieces.push(piece);
    }
  }
  return fetches;
}

/** Neighbours in a file share bases, so they stay together, whichever packs they lie in. */
function withTheirBases<R extends ChunkRequest>(pieces: R[]): Fetch<R>[] {
  const groups: { pieces: R[]; blobs: Set<Chunk>; stored: number; decoded: number; written: number }[] = [];
  for (const piece of pieces) {
    const needed = blobsFor(piece);
    let group = groups.at(-1);
    let added = needed.filter((blob) => !group?.blobs.has(blob));
    const stored = () => sum(added, ({ length }) => length);
    if (
      !group ||
      group.stored + stored() > BUFFER_SIZE ||
      group.decoded + totalSize(added) > MAX_DECODED ||
      group.written >= BUFFER_SIZE
    ) {
      groups.push((group = { pieces: [], blobs: new Set(), stored: 0, decoded: 0, written: 0 }));
      added = needed;
    }
    group.pieces.push(piece);
    for (const blob of added) group.blobs.add(blob);
    group.stored += stored();
    group.decoded += totalSize(added);
    group.written += piece.chunk.size;
  }
  return groups.map(({ pieces: own, blobs }) => ({
    pieces: own,
    ranges: bridged([...joinRanges(Array.from(blobs, rangeOf)).values()].flat()),
  }));
}

/** Joins `ranges`, which are in order within each pack, across their smallest gaps. */
function bridged(ranges: PackRange[]): PackRange[] {
  const wanted = lengthOf(ranges);
  let allowance = Math.min(BUFFER_SIZE - wanted, MAX_WASTE * wanted);
  const gaps = ranges.flatMap((range, index) => {
    const before = ranges[index - 1];
    return before?.pack === range.pack ? { range, size: range.start - before.end } : [];
  });
  const joining = new Set<PackRange>();
  for (const { range, size } of gaps.sort((a, b) => a.size - b.size))
    if (size <= MAX_GAP && (allowance -= size) >= 0) joining.add(range);
  const joined: PackRange[] = [];
  for (const range of ranges) {
    const last = joined.at(-1);
    if (last && joining.has(range)) last.end = range.end;
    else joined.push(range);
  }
  return joined;
}
