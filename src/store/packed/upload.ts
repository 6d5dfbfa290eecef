import { createHash } from 'node:crypto';
import { once } from '../../support/async.js';
import { groupBy } from '../../support/collections.js';
import { changedWhileRead, S3lfsError, toError } from '../../support/errors.js';
import { formatBytes, KiB } from '../../support/units.js';
import { scaleFor } from '../../chunks/chunker.js';
import type { Cut } from '../../engine/tasks/cut.js';
import type { Source } from '../store.js';
import { isSmall } from './catalog.js';
import { cutFiles } from './cut-files.js';
import { PackWriter } from './pack-writer.js';
import type { Parts } from './parts.js';
import { RecipeWriter } from './recipe-writer.js';
import { MAX_CONTENT_SIZE, type Chunk, type Recipe } from './recipe.js';

/** Smaller content is one or two chunks, so an edit leaves too little to repay the search. */
export const MIN_REUSE_SIZE = 128 * KiB;
const MAX_RELATIVES = 4;

export async function upload<S extends Source>(
  parts: Parts,
  waves: AsyncIterable<S[]> | Iterable<S[]>,
  settle: (source: S, error?: S3lfsError) => void,
): Promise<void> {
  const run = new Upload(parts);
  const settling: Promise<void>[] = [];
  try {
    for await (const wave of waves) {
      await run.add(wave, (source, stored) => {
        const failed = (error: unknown) => {
          if (!parts.scheduler.signal.aborted) settle(source, toError(error));
        };
        settling.push(stored.then(() => settle(source), failed));
      });
    }
  } catch (error) {
    parts.scheduler.stop(toError(error));
  }
  run.flush();
  await Promise.all(settling);
  parts.scheduler.signal.throwIfAborted();
  run.trimJournal();
}

class Upload {
  private readonly packs: PackWriter;
  private readonly recipes: RecipeWriter;
  /** For each content of this run, a promise that it is in the bucket. */
  private readonly outcomes = new Map<string, Promise<void>>();
  private readonly namedPacks = new Set<string>();
  private readonly consulted = new Set<string>();
  private readonly resume = once(async () =>
    this.packs.offer(await this.parts.journal.recover(this.parts.bucket)),
  );

  constructor(private readonly parts: Parts) {
    this.packs = new PackWriter(parts);
    this.recipes = new RecipeWriter(parts.catalog);
  }

  /** Returns once the wave has been read. Its packs may still be on their way. */
  async add<S extends Source>(wave: S[], watch: (source: S, stored: Promise<void>) => void): Promise<void> {
    const { catalog, progress } = this.parts;
    const groups = groupBy(wave, (source) => source.sha256);
    const conclude = (sha256: string, outcome: Promise<void>, read: boolean) => {
      for (const [index, source] of (groups.get(sha256) ?? []).entries()) {
        if (!read || index > 0) progress.reuse(source.size);
        watch(source, outcome);
      }
      this.outcomes.set(sha256, outcome);
    };
    const firsts = [...groups.values()].map(([first]) => first);
    // Uploading content again is harmless, so no answer counts as absent.
    const afresh = wave.some((source) => source.afresh);
    const absent = await catalog.absent(
      afresh ? [] : firsts.filter(({ sha256 }) => !this.outcomes.has(sha256)),
    );
    const fresh = firsts.filter((source) => {
      const { sha256, size } = source;
      const outcome =
        this.outcomes.get(sha256) ?? (afresh || absent.has(source) ? refuseHuge(size) : Promise.resolve());
      if (outcome) conclude(sha256, outcome, false);
      return !outcome;
    });
    if (fresh.length === 0) return;

    const [previous] = await Promise.all([
      this.previousRecipes(afresh ? [] : fresh),
      afresh || this.resume(),
    ]);
    for (const recipe of previous.values()) this.packs.offer(recipe.chunks);
    const files = fresh.map(({ sha256, size, file, previous: before }) => {
      const recipe = before && previous.get(before.sha256);
      const scale = scaleFor(size, recipe?.scale);
      return { sha256, size, file, scale, earlier: recipe?.scale === scale ? recipe.chunks : undefined };
    });

    let chunks: Chunk[] = [];
    let digest = createHash('sha256');
    for await (const stretch of cutFiles(this.parts.scheduler, files)) {
      const { sha256, size, scale } = stretch.of;
      if ('error' in stretch) {
        conclude(sha256, Promise.reject(stretch.error), true);
      } else {
        digest.update(stretch.bytes);
        if (!afresh && !isSmall(stretch.of)) await this.consultRelatives(stretch.cuts);
        await this.addChunks(stretch.cuts, stretch.bytes, chunks);
        if (!stretch.last) continue;
        // The recipe is filed under the hash taken earlier, so the chunks must add up to exactly that.
        const whole = digest.digest('hex') === sha256;
        conclude(
          sha256,
          whole ? this.finish({ sha256, size, scale, chunks }, afresh) : Promise.reject(changedWhileRead()),
          true,
        );
      }
      [chunks, digest] = [[], createHash('sha256')];
    }
  }

  flush(): void {
    this.packs.flush();
    this.recipes.flush();
  }

  trimJournal(): void {
    for (const pack of this.namedPacks) this.parts.journal.forget(pack);
  }

  private async addChunks(cuts: Cut[], bytes: Uint8Array, chunks: Chunk[]): Promise<void> {
    let offset = 0;
    for (const cut of cuts) {
      const known = this.packs.find(cut.sha256);
      if (known) this.parts.progress.reuse(cut.size);
      chunks.push(known ?? (await this.packs.add(cut, bytes.subarray(offset, offset + cut.size))));
      offset += cut.size;
    }
  }

  private async finish(recipe: Recipe, alone: boolean): Promise<void> {
    const packs = [...new Set(recipe.chunks.map((chunk) => chunk.pack))];
    await this.recipes.add(
      recipe,
      Promise.all(packs.flatMap((pack) => this.packs.packs.get(pack) ?? [])),
      alone,
    );
    for (const pack of packs) this.namedPacks.add(pack);
    this.parts.samples.record(recipe);
  }

  private async previousRecipes(sources: Source[]): Promise<Map<string, Recipe>> {
    const { catalog } = this.parts;
    const versions = sources.flatMap(({ previous }) =>
      previous && previous.size >= MIN_REUSE_SIZE ? [previous] : [],
    );
    const useBundles = versions.some(isSmall) && (await catalog.bundles.canList());
    const recipes = await catalog.findBundled(useBundles ? versions : []);
    await Promise.all(
      [...new Set(versions.map(({ sha256 }) => sha256))].map(async (sha256) => {
        this.consulted.add(sha256);
        const recipe = recipes.get(sha256) ?? (await catalog.tryGet(sha256));
        if (recipe) recipes.set(sha256, recipe);
      }),
    );
    return recipes;
  }

  /** Fetches the recipes of other content that holds some of these chunks, as after "Save As". */
  private async consultRelatives(cuts: Cut[]): Promise<void> {
    const unknown = cuts.filter((cut) => !this.packs.find(cut.sha256));
    const relatives = this.parts.samples.relatives(unknown).filter((sha256) => !this.consulted.has(sha256));
    await Promise.all(
      relatives.slice(0, MAX_RELATIVES).map(async (sha256) => {
        this.consulted.add(sha256);
        this.packs.offer((await this.parts.catalog.tryGet(sha256))?.chunks ?? []);
      }),
    );
  }
}

function refuseHuge(size: number): Promise<void> | undefined {
  if (size <= MAX_CONTENT_SIZE) return undefined;
  const message = `the file is larger than the limit of ${formatBytes(MAX_CONTENT_SIZE)}`;
  return Promise.reject(new S3lfsError('usage', message, { hint: 'split it into several files' }));
}
