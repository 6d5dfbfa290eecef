import { BUFFER_SIZE, sharedBuffer } from '../../../../engine/engine.js';
import type { DeltaJob, DeltaResult } from '../../../../engine/tasks/delta.js';
import { everyOne, once } from '../../../../support/async.js';
import { batches, sum, totalSize, zip } from '../../../../support/collections.js';
import { ignoring } from '../../../../support/errors.js';
import { MiB } from '../../../../support/units.js';
import { chainProblem, depthOf } from '../../chains.js';
import type { PackedContext } from '../../context.js';
import { readRanges } from '../../read/pack-reader.js';
import { planRequests } from '../../read/plan-requests.js';
import { withBases, type Chunk } from '../../recipe.js';
import type { FileChunk } from '../cut-files.js';
import type { PackWriter } from '../pack-writer.js';
import type { Run } from './alignment.js';
import { writerLimits, type Candidate } from './budget.js';
import type { Predecessor } from './predecessors.js';

/** A run, with what is known of its file. */
export interface FileRun extends Run<FileChunk> {
  predecessor: Predecessor;
  scale: number;
  isBulk: boolean;
}

export interface Delta extends Candidate {
  stored: Uint8Array;
  encoding: string;
  /** From its position to where it seems to have been. */
  shift: number;
}

/** A chunk of a predecessor, and its place in memory. */
interface Base {
  chunk: Chunk;
  position: number;
  to: Uint8Array;
  predecessor: Predecessor;
  isLoaded?: boolean;
}

/** Holds the stretch of any run: a buffer's worth, the slack, and the largest chunk at each end. */
const MEMORY = 3 * BUFFER_SIZE;
/** Smaller downloads share the link better, and smaller tasks the threads. */
const PART = 2 * MiB;

/** Loads the bases of runs, from this disk or else from the bucket, and has the threads encode deltas against them. */
export class DeltaEncoder {
  private readonly memory = once(() => sharedBuffer(MEMORY));

  constructor(private readonly packs: PackWriter) {}

  /** Gives the deltas that save enough, and whose chains are within the limits. One call may run at a time. */
  async encode(context: PackedContext, runs: FileRun[]): Promise<Map<FileChunk, Delta>> {
    const deltas = new Map<FileChunk, Delta>();
    for (const group of batches(runs, MEMORY, oldSize)) {
      const regions = await this.load(context, group);
      const jobs = zip(group, regions).flatMap(([run, bases]) => jobsOf(context, run, bases));
      const { scheduler, format } = context;
      const encodePart = async (part: typeof jobs) => {
        const input = { jobs: part.map(({ job }) => job), codec: format.codec };
        // A delta takes several times as long as other work on as many bytes.
        const results = await scheduler.run('delta', input, totalSize(part), 16 * part.length);
        for (const [{ cut, toDelta }, result] of zip(part, results)) {
          const delta = result && toDelta(result);
          if (delta) deltas.set(cut, delta);
        }
      };
      const size = Math.max(PART / 8, Math.min(PART, totalSize(jobs) / scheduler.threadCount));
      await everyOne(batches(jobs, size, (job) => job.size).map(encodePart));
    }
    return deltas;
  }

  /** For each run, those of its old chunks that may be bases and could be had. */
  private async load(context: PackedContext, runs: FileRun[]): Promise<Base[][]> {
    const [memory, depths] = [this.memory(), new Map<Chunk, number>()];
    let used = 0;
    const regions = runs.map(({ old, predecessor, scale }) =>
      old
        .map((each): Base => ({ ...each, predecessor, to: memory.subarray(used, (used += each.chunk.size)) }))
        .filter(
          ({ chunk, to }) => to.length === chunk.size && depthOf(chunk, depths) < writerLimits(scale).depth,
        ),
    );
    const isOurs = ({ pack }: Chunk) => this.packs.packs.has(pack);
    const all = regions.flat();
    const lost = await context.packs.lacking(
      all.flatMap(({ chunk }) =>
        withBases([chunk])
          .filter((each) => !isOurs(each))
          .map((each) => ({ ...each, bases: undefined })),
      ),
    );
    const stored = all.filter(
      ({ chunk }) => lost.size === 0 || !withBases([chunk]).some(({ pack }) => lost.has(pack)),
    );
    await readLocally(context, stored);
    await fetch(
      context,
      stored.filter(({ chunk, isLoaded }) => !isLoaded && !withBases([chunk]).some(isOurs)),
    );
    return regions.map((region) => region.filter(({ isLoaded }) => isLoaded));
  }
}

export function oldSize({ old }: FileRun): number {
  return sum(old, ({ chunk }) => chunk.size);
}

async function readLocally({ scheduler, format }: PackedContext, bases: Base[]): Promise<void> {
  const local = bases.filter(({ predecessor }) => predecessor.file !== undefined);
  const read = async (part: Base[]) => {
    const placements = part.map(({ chunk: { sha256, size }, position, predecessor: { file = '' }, to }) => ({
      from: { file, offset: position, size },
      sha256,
      to,
    }));
    const outcomes = await scheduler.run('unpack', { placements, codec: format.codec }, sum(part, sizeOf));
    for (const [base, outcome] of zip(part, outcomes)) base.isLoaded = outcome === 'done';
  };
  await everyOne(batches(local, PART, sizeOf).map(read));
}

/** A base that cannot be had only costs its delta. */
async function fetch(context: PackedContext, bases: Base[]): Promise<void> {
  const fetches = batches(bases, PART, sizeOf).flatMap((part) => planRequests(part));
  await everyOne(
    fetches.map((each) =>
      readRanges(context, each, ({ outcomes }) => {
        for (const [base, outcome] of outcomes) base.isLoaded = outcome === 'done';
      }).catch(ignoring('corrupt', 'denied', 'archived', 'transient')),
    ),
  );
}

function sizeOf({ chunk }: Base): number {
  return chunk.size;
}

function jobsOf({ compression }: PackedContext, { cuts, shifts, scale, isBulk }: FileRun, bases: Base[]) {
  const [first, last] = [bases[0], bases.at(-1)];
  if (!first || !last) return [];
  const chunks = bases.map(({ chunk, position }) => ({
    start: position - first.position,
    end: position - first.position + chunk.size,
  }));
  const region = { bytes: new Uint8Array(first.to.buffer, first.to.byteOffset, chunks.at(-1)?.end), chunks };
  return cuts.map((cut) => {
    const { sha256, size, bytes, position } = cut;
    const guesses = shifts.map((shift) => position + shift - first.position);
    const job: DeltaJob = { bytes, options: { sha256, compression, isBulk }, region, guesses };
    const toDelta = ({
      stored,
      encoding,
      wholeLength,
      offset,
      bases: indexes,
    }: DeltaResult): Delta | undefined => {
      const own = indexes.flatMap((index) => bases[index]?.chunk ?? []);
      const chunk = { sha256, size, pack: '', offset: 0, length: stored.length, encoding, bases: own };
      if (chainProblem([chunk], writerLimits(scale)) !== undefined) return undefined;
      return {
        size,
        length: stored.length,
        wholeLength,
        bases: own,
        stored,
        encoding,
        shift: first.position + offset - position,
      };
    };
    return { cut, size, job, toDelta };
  });
}
