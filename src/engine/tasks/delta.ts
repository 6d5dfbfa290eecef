import { BlockIndex } from '../../chunks/block-index.js';
import { type CodecSpec, loadCodec } from '../../chunks/codec.js';
import { likeness } from '../../chunks/difference.js';
import { type Encoded, type EncodeOptions, smallestOf, storedLength } from '../../chunks/encoding.js';
import { batches, getOrSet, groupBy, lastIndexUpTo } from '../../support/collections.js';
import { KiB } from '../../support/units.js';
import { yielder } from './yielder.js';

/** A stretch of an earlier version, in shared memory. */
export interface Region {
  bytes: Uint8Array;
  /** The chunks in it that may be bases, in order. The bytes between them mean nothing. */
  chunks: Span[];
}

interface Span {
  start: number;
  end: number;
}

export interface DeltaJob {
  bytes: Uint8Array;
  options: EncodeOptions;
  region: Region;
  /** The offsets in the region at which the chunk may have been, the likeliest first. */
  guesses: number[];
}

export interface DeltaResult {
  stored: Uint8Array;
  encoding: string;
  /** Among the region's chunks. */
  bases: number[];
  /** What the chunk would take without them. */
  wholeLength: number;
  /** The offset in the region at which it seems to have been, to judge by its end. */
  offset: number;
}

/** A delta must save a fifth. */
const MAX_SHARE_OF_WHOLE = 0.8;
/** In numbers that have all drifted, one byte of two or four stays the same. */
const MIN_LIKENESS = 0.24;
/** Of a chunk's probes, a base must have this share. */
const MIN_SHARE_OF_PROBES = 1 / 128;
const MAX_BASES = 6;
const MIN_DICTIONARY_LIMIT = 512 * KiB;
/** A difference that is this small is not worth a second, slower trial. */
const GOOD_ENOUGH = 0.02;

/** Encodes each chunk as a delta against those of its region that it is most like, where that is worth it. */
export async function delta(
  input: { jobs: DeltaJob[]; codec: CodecSpec },
  signal: AbortSignal,
): Promise<(DeltaResult | undefined)[]> {
  const yieldIfDue = yielder(signal);
  const codec = await loadCodec(input.codec);
  const indexes = new Map<Region, BlockIndex>();

  function encodeOne({ bytes, options, region, guesses }: DeltaJob): DeltaResult | undefined {
    const { deltas } = codec;
    if (!deltas) return undefined;
    const trials: (Encoded & { bases: number[]; offset: number })[] = [];
    const tryDifference = (offset: number) => {
      const bases = covering(region, offset, offset + bytes.length);
      const [first, last] = [region.chunks[bases[0] ?? -1], region.chunks[bases.at(-1) ?? -1]];
      const base = region.bytes.subarray(offset, Math.min(offset + bytes.length, last?.end ?? 0));
      if (!first || likeness(bytes, base) < MIN_LIKENESS) return false;
      trials.push({ ...deltas.fromDifference(bytes, base, offset - first.start, options), bases, offset });
      return true;
    };
    const isAligned = guesses.some(tryDifference);
    if (!trials.some((trial) => storedLength(trial) < GOOD_ENOUGH * bytes.length) || !options.isBulk) {
      const index = getOrSet(indexes, region, () => new BlockIndex(region.bytes, region.chunks));
      const { offsets, probes, shift: offset } = index.find(bytes, guesses[0] ?? 0);
      const bases = mostMatched(region, offsets, probes, bytes.length);
      const dictionary = bases.flatMap((base) => region.chunks[base] ?? []);
      const parts = dictionary.map(({ start, end }) => region.bytes.subarray(start, end));
      if (bases.length > 0) trials.push({ ...deltas.fromDictionary(bytes, parts, options), bases, offset });
      if (bases.length > 0 && !isAligned) tryDifference(offset);
    }
    if (trials.length === 0) return undefined;
    const [{ parts, ...best }, wholeLength] = [
      smallestOf(trials),
      storedLength(codec.encode(bytes, options)),
    ];
    // A pooled buffer would take its whole pool along to the other thread.
    const stored = new Uint8Array(Buffer.concat(parts));
    return stored.length <= MAX_SHARE_OF_WHOLE * wholeLength ? { ...best, stored, wholeLength } : undefined;
  }

  const results: (DeltaResult | undefined)[] = [];
  for (const job of input.jobs) {
    if (!indexes.has(job.region)) indexes.clear();
    results.push(encodeOne(job));
    await yieldIfDue();
  }
  return results;
}

/** The chunks that hold the region from `start` on, with no gap, up to `end` at most. */
function covering({ chunks }: Region, start: number, end: number): number[] {
  const found: number[] = [];
  let reached = start;
  for (let index = lastIndexUpTo(chunks, (chunk) => chunk.start <= start); reached < end; index++) {
    const chunk = chunks[index];
    if (!chunk || chunk.start > reached || chunk.end <= reached) break;
    found.push(index);
    reached = chunk.end;
  }
  return found;
}

/** The chunks that most of `offsets` lie in, in order. */
function mostMatched(region: Region, offsets: number[], probes: number, size: number): number[] {
  const votes = groupBy(offsets, (offset) => covering(region, offset, offset + 1)[0] ?? -1);
  const ranked = [...votes]
    .filter(([index, { length }]) => index >= 0 && length >= MIN_SHARE_OF_PROBES * probes)
    .sort((a, b) => b[1].length - a[1].length)
    .map(([index]) => index);
  const sizeOf = (index: number) => (region.chunks[index]?.end ?? 0) - (region.chunks[index]?.start ?? 0);
  const [chosen = []] = batches(ranked.slice(0, MAX_BASES), Math.max(MIN_DICTIONARY_LIMIT, 3 * size), sizeOf);
  return chosen.sort((a, b) => a - b);
}
