import { getOrSet, setOrDelete, sum, totalSize } from '../../../../support/collections.js';
import { MiB } from '../../../../support/units.js';
import { READER_LIMITS, type ChainLimits } from '../../chains.js';
import { rootOf, withBases, type Chunk } from '../../recipe.js';

// A delta saves room, and costs whoever has no earlier version the download of its bases. This says when to stop.

/** Reading a version may take this many times the bytes that it would with no deltas. */
const MAX_READ_COST = 1.9;
/** About what a blob's line adds to a recipe. */
const LINE_BYTES = 24;
/** Reading any range starts with the recipe, which these keep near 1 MiB. A larger file has two for each chunk. */
const [BASE_LINES, MIN_BASE_LINES_PER_CHUNK] = [40_000, 2];

/** A short read takes the chains of one or two chunks. Larger chunks have larger ones. */
export function writerLimits(scale: number): ChainLimits {
  const storedBytes = Math.min(READER_LIMITS.storedBytes, ((MiB * 3) / 4) << scale);
  return { ...READER_LIMITS, depth: 16, blobs: 128, storedBytes };
}

/** A chunk that may be stored as a delta. */
export interface Candidate {
  size: number;
  length: number;
  wholeLength: number;
  bases: Chunk[];
}

/** Weighs the chains of one stretch of a file. */
export class Budget {
  private readonly densities = new Map<Chunk, number>();
  /** For chunks whose pack has not been encoded yet. */
  private readonly usualRatio: number;

  constructor(private readonly candidates: Candidate[]) {
    this.usualRatio = sum(candidates, ({ wholeLength }) => wholeLength) / Math.max(1, totalSize(candidates));
  }

  /** What reading it costs over reading it whole, if its neighbours share its bases. */
  costOf({ size, length, wholeLength, bases }: Candidate): number {
    return (length + size * this.meanDensity(bases)) / wholeLength;
  }

  isAffordable(candidate: Candidate): boolean {
    return this.costOf(candidate) <= MAX_READ_COST;
  }

  /**
   * The candidates to keep, so that the stretch is cheap enough to read. `reused` are its chunks that are stored
   * already, and `share` is its part of the file.
   */
  keep(reused: Chunk[], share: number): Set<Candidate> {
    const { candidates } = this;
    const users = new Map<Chunk, number>();
    let cost = sum(candidates, ({ length }) => length);
    const use = (blobs: Chunk[], change: 1 | -1) => {
      for (const blob of blobs) {
        const count = (users.get(blob) ?? 0) + change;
        if (count === (change > 0 ? 1 : 0)) cost += change * (this.lengthOf(blob) + LINE_BYTES);
        setOrDelete(users, blob, count || undefined);
      }
    };
    const own = [...new Set(reused)];
    use(withBases(own), 1);
    for (const { bases } of candidates) use(withBases(bases), 1);
    const wholeOf = (chunk: Chunk) => (chunk.size * this.lengthOf(rootOf(chunk))) / rootOf(chunk).size;
    const maxCost = MAX_READ_COST * (sum(own, wholeOf) + sum(candidates, ({ wholeLength }) => wholeLength));
    const maxBlobs =
      own.length + Math.max(share * BASE_LINES, MIN_BASE_LINES_PER_CHUNK * (own.length + candidates.length));

    const kept = new Set(candidates);
    for (const dearest of candidates.toSorted((a, b) => this.costOf(b) - this.costOf(a))) {
      if (cost <= maxCost && users.size <= maxBlobs) break;

      kept.delete(dearest);
      cost += dearest.wholeLength - dearest.length;
      use(withBases(dearest.bases), -1);
    }
    return kept;
  }

  /** The stored bytes that each byte of `chunks` takes to read. */
  private meanDensity(chunks: Chunk[]): number {
    const costOf = (chunk: Chunk) =>
      getOrSet(
        this.densities,
        chunk,
        () => this.lengthOf(chunk) / chunk.size + this.meanDensity(chunk.bases ?? []),
      ) * chunk.size;
    return sum(chunks, costOf) / Math.max(1, totalSize(chunks));
  }

  private lengthOf({ length, size }: Chunk): number {
    return length || size * this.usualRatio;
  }
}
