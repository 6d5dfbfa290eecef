import { damaged } from '../../backend/object-errors.js';
import { Bucket, unlessAbsent } from '../../bucket/bucket.js';
import { batches, groupBy, sum } from '../../support/collections.js';
import { hasCode, S3lfsError, toError } from '../../support/errors.js';
import { turns } from '../../support/lender.js';
import { GiB } from '../../support/units.js';
import { packKey } from '../keys.js';
import { badCopy, wrongSize } from '../missing-content.js';
import { MAX_BUNDLE_RECIPES } from '../packed/bundles.js';
import { isSmall } from '../packed/catalog.js';
import { absent } from '../packed/check.js';
import { newPackId } from '../packed/packs.js';
import type { Parts } from '../packed/parts.js';
import { badChunk, findOthers, placesOf, readChunks } from '../packed/read.js';
import { RecipeWriter } from '../packed/recipe-writer.js';
import type { Chunk, Recipe } from '../packed/recipe.js';
import type { Content } from '../store.js';
import { placeOf } from '../upkeep/move-chunks.js';
import type { Span } from '../upkeep/spans.js';
import { joinSpans, spansOf } from '../upkeep/spans.js';

/** Bounds the recipes in memory: one bundle of small files, or about 50,000 chunks. */
const BATCH_WEIGHT = 4 * GiB;
const RECIPE_WEIGHT = BATCH_WEIGHT / MAX_BUNDLE_RECIPES;

/** Where a pack's chunks are in the copy, and the offsets of those that the source has damaged. */
interface Copied {
  pack: string;
  bad: Set<number>;
}

/**
 * Copies whole packs under their own names, so versions share in the copy what they share in the source. A recipe is
 * written only once each of its chunks has been read back, so whatever a recipe there names needs no second look.
 */
export class PackedCopier {
  private readonly proven = new Map<string, Span[]>();

  constructor(private readonly to: Parts) {}

  /** With `deep`, each chunk that is there is read, once, and damage counts as a lack. */
  async lacking<C extends Content>(contents: C[], deep: boolean): Promise<C[]> {
    const { progress } = this.to;
    const prove = async (recipe: Recipe) => {
      const unread = deep ? recipe.chunks.filter((chunk) => !this.isProven(chunk)) : [];
      progress.total += sum(unread, ({ size }) => size);
      for await (const bytes of readChunks(this.to, unread)) progress.reuse(bytes.length);
      this.trust(recipe);
    };
    // Versions of one file would else all read the chunks that they share.
    const large = turns(() => 1);
    const problems = await absent(this.to, contents, (recipe) =>
      isSmall(recipe) ? prove(recipe) : large.use(() => prove(recipe)),
    );
    return [...problems.keys()];
  }

  /** Gives the contents that failed. */
  async copy<C extends Content>(from: Parts, contents: C[]): Promise<Map<C, S3lfsError>> {
    const errors = new Map<C, S3lfsError>();
    for (const batch of batches(contents, BATCH_WEIGHT, ({ size }) => size + RECIPE_WEIGHT)) {
      const bundled = await from.catalog.findBundled(batch, 'any');
      const tried = new Map<string, string>();
      const failed = await this.copyBatch(from, batch, async ({ sha256 }) => {
        const recipe = bundled.get(sha256)?.[0] ?? (await from.catalog.get(sha256));
        tried.set(sha256, placesOf(recipe));
        return recipe;
      });
      const lost = [...failed].flatMap(([content, error]) =>
        hasCode(error, 'not-found', 'denied', 'corrupt') ? content : [],
      );
      const others = await findOthers(from, lost, tried);
      const again = lost.filter(({ sha256 }) => others.has(sha256));
      for (const content of again) failed.delete(content);
      for (const [content, error] of [
        ...failed,
        ...(await this.copyBatch(from, again, ({ sha256 }) => others.get(sha256))),
      ])
        errors.set(content, from.catalog.explain(content, error));
    }
    return errors;
  }

  private async copyBatch<C extends Content>(
    from: Parts,
    contents: C[],
    find: (content: C) => Promise<Recipe> | Recipe | undefined,
  ): Promise<Map<C, S3lfsError>> {
    const { scheduler, catalog, progress } = this.to;
    const recipes = new Map<C, Recipe>();
    const errors = await scheduler.each(contents, async (content) => {
      const recipe = await find(content);
      if (recipe?.size !== content.size) throw wrongSize();
      recipes.set(content, recipe);
    });

    const all = [...recipes.values()].flatMap(({ chunks }) => chunks);
    const distinct = new Map(all.map((chunk) => [`${placeOf(chunk)} ${chunk.sha256}`, chunk]));
    const byPack = groupBy(distinct.values(), ({ pack }) => pack);
    for (const [pack, chunks] of byPack)
      if (chunks.every((chunk) => this.isProven(chunk))) byPack.delete(pack);
    progress.total += sum([...byPack.values()].flat(), ({ size }) => size);
    const copies = new Map<string, Copied>();
    const packErrors = await scheduler.each(byPack.keys(), async (pack) =>
      copies.set(
        pack,
        await scheduler.buffers.use((buffer) => this.copyPack(from, pack, byPack.get(pack) ?? [], buffer)),
      ),
    );

    const writer = new RecipeWriter(catalog);
    const storing = Array.from(recipes, async ([content, recipe]) => {
      try {
        const chunks = recipe.chunks.map((chunk) => {
          const [error, copied] = [packErrors.get(chunk.pack), copies.get(chunk.pack)];
          if (error ?? copied?.bad.has(chunk.offset)) throw error ?? badChunk(chunk.pack);
          return { ...chunk, pack: copied?.pack ?? chunk.pack };
        });
        await writer.add({ ...recipe, chunks }, Promise.resolve(), false);
        this.trust({ ...recipe, chunks });
      } catch (error) {
        errors.set(content, toError(error));
      }
    });
    writer.flush();
    await Promise.all(storing);
    scheduler.signal.throwIfAborted();
    return errors;
  }

  private async copyPack(from: Parts, pack: string, chunks: Chunk[], buffer: Uint8Array): Promise<Copied> {
    const { bucket, scheduler, progress } = this.to;
    const bytes = sum(chunks, ({ size }) => size);
    const fetch = async (store: Bucket, id: string, size: number) => {
      const source = buffer.subarray(0, size);
      if (size > 0) await store.getRange(packKey(id), 0, source);
      const results = await scheduler.run('decodeChunks', { source, chunks, givesBytes: false }, bytes);
      return new Set(chunks.flatMap(({ offset }, index) => (results[index] ? [] : offset)));
    };

    // A purge may have added bytes to a full pack, and they are no chunk's.
    const sizeIn = async (store: Bucket) => Math.min(buffer.length, await store.size(packKey(pack)));

    const present = await unlessAbsent(sizeIn(bucket));
    if (present !== undefined && (await fetch(bucket, pack, present)).size === 0) {
      progress.reuse(bytes);
      return { pack, bad: new Set() };
    }
    const size = await sizeIn(from.bucket).catch((error: unknown) => {
      throw hasCode(error, 'not-found') ? damaged(error.message) : error;
    });
    const bad = await fetch(from.bucket, pack, size);
    // What is there may hold the last good copy of other chunks, so it is never replaced.
    const id = present === undefined ? pack : newPackId(pack);
    if (bad.size === chunks.length) return { pack: id, bad };
    await progress.follow(bytes, size, (counter) =>
      bucket.put(packKey(id), buffer.subarray(0, size), counter),
    );
    const wrong = await fetch(bucket, id, size).catch((error: unknown) => {
      throw hasCode(error, 'not-found', 'corrupt') ? badCopy(error) : error;
    });
    if ([...wrong].some((offset) => !bad.has(offset))) throw badCopy();
    return { pack: id, bad };
  }

  private trust({ chunks }: Recipe): void {
    for (const [pack, spans] of groupBy(spansOf(chunks), (span) => span.pack))
      this.proven.set(pack, joinSpans([...(this.proven.get(pack) ?? []), ...spans]).get(pack) ?? []);
  }

  private isProven({ pack, offset, length }: Chunk): boolean {
    return (
      this.proven.get(pack)?.some(({ start, end }) => start <= offset && offset + length <= end) ?? false
    );
  }
}
