import { createHash } from 'node:crypto';
import { scaleFor } from '../../chunks/chunker.js';
import type { Cut } from '../../engine/tasks/cut.js';
import { groupBy } from '../../support/collections.js';
import { changedWhileRead, S3lfsError, toError } from '../../support/errors.js';
import { formatBytes } from '../../support/units.js';
import type { Settle, Source, Waves } from '../store.js';
import { isSmall } from './catalog.js';
import { cutFiles } from './cut-files.js';
import { PackWriter } from './pack-writer.js';
import type { Parts } from './parts.js';
import { RecipeWriter } from './recipe-writer.js';
import { MAX_CONTENT_SIZE, type Chunk, type Recipe } from './recipe.js';
import { Reuse } from './reuse.js';

export async function upload<S extends Source>(
  parts: Parts,
  waves: Waves<S>,
  settle: Settle<S>,
  { afresh = false } = {},
): Promise<void> {
  const packs = new PackWriter(parts);
  const run = new Upload(parts, packs, afresh ? undefined : new Reuse(parts, packs));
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
  private readonly recipes: RecipeWriter;
  /** For each content of this run, a promise that it is in the bucket. */
  private readonly outcomes = new Map<string, Promise<void>>();
  private readonly namedPacks = new Set<string>();

  /** With no `reuse`, it is a repair, which stores everything and each recipe alone. */
  constructor(
    private readonly parts: Parts,
    private readonly packs: PackWriter,
    private readonly reuse?: Reuse,
  ) {
    this.recipes = new RecipeWriter(parts.catalog);
  }

  /** Returns once the wave has been read. Its packs may still be on their way. */
  async add<S extends Source>(wave: S[], watch: (source: S, stored: Promise<void>) => void): Promise<void> {
    const { progress } = this.parts;
    const groups = groupBy(wave, (source) => source.sha256);
    const conclude = (sha256: string, outcome: Promise<void>, read: boolean) => {
      for (const [index, source] of (groups.get(sha256) ?? []).entries()) {
        if (!read || index > 0) progress.reuse(source.size);
        watch(source, outcome);
      }
      this.outcomes.set(sha256, outcome);
    };
    const firsts = [...groups.values()].map(([first]) => first);
    const unseen = firsts.filter(({ sha256 }) => !this.outcomes.has(sha256));
    const absent = new Set((await this.reuse?.lacking(unseen)) ?? unseen);
    const fresh = firsts.filter((source) => {
      const { sha256, size } = source;
      const outcome =
        this.outcomes.get(sha256) ?? (absent.has(source) ? refuseHuge(size) : Promise.resolve());
      if (outcome) conclude(sha256, outcome, false);
      return !outcome;
    });
    if (fresh.length === 0) return;

    const previous = await this.reuse?.offerEarlier(fresh);
    const files = fresh.map(({ sha256, size, file, previous: before }) => {
      const recipe = before && previous?.get(before.sha256);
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
        if (!isSmall(stretch.of)) await this.reuse?.offerRelatives(stretch.cuts);
        await this.addChunks(stretch, chunks, stretch.of.earlier?.at(-1)?.pack);
        if (!stretch.last) continue;
        // The recipe is filed under the hash taken earlier, so the chunks must add up to exactly that.
        const whole = digest.digest('hex') === sha256;
        conclude(
          sha256,
          whole ? this.finish({ sha256, size, scale, chunks }) : Promise.reject(changedWhileRead()),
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

  private async addChunks(
    { cuts, bytes }: { cuts: Cut[]; bytes: Uint8Array },
    chunks: Chunk[],
    kin?: string,
  ): Promise<void> {
    let offset = 0;
    for (const cut of cuts) {
      const known = this.packs.find(cut.sha256);
      if (known) this.parts.progress.reuse(cut.size);
      chunks.push(known ?? (await this.packs.add(cut, bytes.subarray(offset, offset + cut.size), kin)));
      offset += cut.size;
    }
  }

  private async finish(recipe: Recipe): Promise<void> {
    const packs = [...new Set(recipe.chunks.map((chunk) => chunk.pack))];
    await this.recipes.add(
      recipe,
      Promise.all(packs.flatMap((pack) => this.packs.packs.get(pack) ?? [])),
      !this.reuse,
    );
    for (const pack of packs) this.namedPacks.add(pack);
    this.parts.samples.record(recipe);
  }
}

function refuseHuge(size: number): Promise<void> | undefined {
  if (size <= MAX_CONTENT_SIZE) return undefined;
  const message = `the file is larger than the limit of ${formatBytes(MAX_CONTENT_SIZE)}`;
  return Promise.reject(new S3lfsError('usage', message, { hint: 'split it into several files' }));
}
