import { ftruncateSync } from 'node:fs';
import { MIN_CHUNK } from '../../../chunks/chunker.js';
import { BUFFER_SIZE } from '../../../engine/engine.js';
import { FILE_WEIGHT } from '../../../engine/hash-files.js';
import { Progress } from '../../../engine/progress.js';
import { forEachLimited } from '../../../support/async.js';
import { batches } from '../../../support/collections.js';
import { toError, type S3lfsError } from '../../../support/errors.js';
import { withFile } from '../../../support/files.js';
import { compareText } from '../../../support/text.js';
import type { Problems, Receiver, Want } from '../../content.js';
import type { PackedContext } from '../context.js';
import { mayHaveOtherRecipe, RecipeSearch } from '../recipe-search.js';
import { EMPTY_RECIPE, isSmall, positioned, rootOf, type Recipe } from '../recipe.js';
import { MIN_REUSE_SIZE } from '../write/reuse.js';
import { copyPieces, fetchPieces, type Piece, type Target } from './fill.js';
import { LocalChunks } from './local-chunks.js';

/** Files in one batch share ranges. */
const BATCH_WEIGHT = 2 * BUFFER_SIZE;
const MIN_BATCHES_AT_ONCE = 3;

interface Job<W> extends Target {
  want: W;
  recipe: Recipe;
  resumed: boolean;
  isOneChunk: boolean;
}

export async function download<W extends Want>(
  context: PackedContext,
  wants: W[],
  receiver: Receiver<W>,
): Promise<void> {
  // Smaller content is one chunk, and needs no recipe to serve as a base.
  const least = context.format.hasDeltas ? MIN_CHUNK + 1 : MIN_REUSE_SIZE;
  const similar = wants.flatMap((want) => (want.similar && want.similar.size >= least ? [want.similar] : []));
  const stored = wants.filter(({ sha256 }) => sha256 !== EMPTY_RECIPE.sha256);
  const bundled = await context.catalog.findBundled([...stored, ...similar], 'any');
  const search = RecipeSearch.toRead<W>(context, bundled);
  const problems = await search.run(wants, async (rest) => {
    const lost: Problems<W> = new Map();
    // Any other failure is final, and the receiver may want to free the disk at once.
    const failed = (want: W, error: S3lfsError) =>
      mayHaveOtherRecipe(error) ? void lost.set(want, error) : receiver.failed(want, error);
    await fetchAll(context, rest, search, { ...receiver, failed });
    return lost;
  });
  for (const [want, error] of problems) receiver.failed(want, error);
}

async function fetchAll<W extends Want>(
  context: PackedContext,
  wants: W[],
  search: RecipeSearch<W>,
  receiver: Receiver<W>,
) {
  const run = new Download(context, receiver, search);
  // Small files go in the order of their packs, so that neighbours in a batch are neighbours in the bucket.
  const startOf = ({ sha256 }: W) => {
    const chunk = search.peek(sha256)?.chunks[0];
    return chunk && rootOf(chunk);
  };
  const ordered = wants.toSorted((a, b) => {
    const [first, second] = [startOf(a), startOf(b)];
    return compareText(first?.pack ?? '', second?.pack ?? '') || (first?.offset ?? 0) - (second?.offset ?? 0);
  });
  const all = batches(ordered, BATCH_WEIGHT, (want) => want.size + FILE_WEIGHT);
  // Batches that share the link also end together. In two rounds, the first is put in place while the second arrives.
  const atOnce = Math.min(
    Math.ceil(context.scheduler.workers / 4),
    Math.max(MIN_BATCHES_AT_ONCE, Math.ceil(all.length / 2)),
  );
  await forEachLimited(all, atOnce, (batch) => run.fetch(batch));
}

class Download<W extends Want> {
  /** For content on its way, the end of its batch. */
  private readonly arriving = new Map<string, Promise<void>>();
  private readonly local: LocalChunks<W>;

  constructor(
    private readonly context: PackedContext,
    private readonly receiver: Receiver<W>,
    private readonly search: RecipeSearch<W>,
  ) {
    this.local = new LocalChunks(context, receiver, search);
  }

  async fetch(batch: W[]): Promise<void> {
    const jobs = (await Promise.all(batch.map((want) => this.prepare(want)))).flatMap((job) => job ?? []);
    // Nothing is awaited between choosing sources of chunks and becoming one, so no two batches wait for each other.
    const plans = jobs.map((job) => {
      const sources = this.local.sourcesOf(job, (sha256) => this.arriving.has(sha256));
      const arrived = Promise.allSettled(sources.flatMap((source) => this.arriving.get(source) ?? []));
      return { job, sources, arrived };
    });
    const done = (async () => {
      const lacking = await Promise.all(
        plans.map(({ job, sources, arrived }) =>
          arrived.then(() => this.local.reuse(job, piecesOf(job), sources)),
        ),
      );
      await fetchPieces(this.context, lacking.flat());
      const wants = this.whole(jobs);
      if (!this.receiver.acceptValid) return this.receiver.filled(wants);
      const proven = new Set(
        jobs.flatMap(({ want, isOneChunk, hasGaps }) => (isOneChunk && !hasGaps ? want : [])),
      );
      const wrong = new Set(await this.receiver.acceptValid(wants, proven));
      if (wrong.size > 0) await this.refetchBadChunks(jobs.filter(({ want }) => wrong.has(want)));
    })();
    for (const { recipe } of jobs) {
      this.arriving.set(recipe.sha256, done);
      this.context.samples.record(recipe);
    }
    await done;
  }

  /** Reports the jobs that have failed, and gives what the others were for. */
  private whole(jobs: Job<W>[]): W[] {
    for (const { want, error } of jobs) if (error) this.receiver.failed(want, error);
    return jobs.flatMap(({ want, error }) => (error ? [] : want));
  }

  /** Finds the chunks that are wrong in files that were filled unchecked, and fetches those again. */
  private async refetchBadChunks(failed: Job<W>[]): Promise<void> {
    // All these bytes have been counted once.
    const context = { ...this.context, progress: new Progress() };
    const jobs = failed.map((job) => ({
      ...job,
      isBlank: false,
      checksChunks: true,
      isLastTry: true,
      placed: () => undefined,
    }));
    const lacking: Piece[][] = [];
    for (const job of jobs)
      lacking.push(await copyPieces(context, piecesOf(job), { file: job.file }, ({ to }) => to.position));
    await fetchPieces(context, lacking.flat());
    await this.receiver.filled(this.whole(jobs));
  }

  private async prepare(want: W): Promise<Job<W> | undefined> {
    const { scheduler } = this.context;
    try {
      const recipe = await this.search.take(want);
      const { file, resumed } = this.receiver.open(want);
      const isBlank = !resumed && !isSmall(want);
      // Any other is made by the thread that writes its first chunk.
      if (isBlank || want.size === 0)
        withFile(file, 'w', (descriptor) => ftruncateSync(descriptor, want.size));
      const isOneChunk = recipe.chunks.length === 1 && recipe.chunks[0]?.sha256 === want.sha256;
      return {
        want,
        recipe,
        file,
        resumed,
        isBlank,
        isOneChunk,
        checksChunks: isOneChunk || !this.receiver.acceptValid,
        isLastTry: !this.receiver.acceptValid,
        placed: prefixFollower((length) => this.receiver.grown?.(want, length)),
      };
    } catch (error) {
      scheduler.signal.throwIfAborted();
      this.receiver.failed(want, toError(error));
      return undefined;
    }
  }
}

function piecesOf(job: Job<unknown>): Piece[] {
  const { file, isBlank, checksChunks } = job;
  return Array.from(positioned(job.recipe), ({ chunk, position }) => ({
    chunk,
    to: { file, position, isBlank },
    isUnchecked: !checksChunks,
    target: job,
  }));
}

/** Gives a function that takes ranges in any order, and tells `grown` how far they reach without a gap. */
function prefixFollower(grown: (length: number) => void): Target['placed'] {
  const waiting = new Map<number, number>();
  let length = 0;
  return (position, size) => {
    waiting.set(position, position + size);
    if (position !== length) return;
    for (let end; (end = waiting.get(length)) !== undefined; length = end) waiting.delete(length);
    grown(length);
  };
}
