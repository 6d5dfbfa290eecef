import { damaged } from '../../backend/object-errors.js';
import { Bucket, unlessAbsent } from '../../bucket/bucket.js';
import { batches, groupBy, sum } from '../../support/collections.js';
import { hasCode, S3lfsError, toError } from '../../support/errors.js';
import { turns } from '../../support/lender.js';
import { GiB } from '../../support/units.js';
import type { Content } from '../content.js';
import { badCopy, wrongSize } from '../errors.js';
import { packKey } from '../format/format-2.js';
import { MAX_BUNDLE_RECIPES } from './bundles.js';
import { isSmall } from './catalog.js';
import { absent } from './check.js';
import type { PackedContext } from './context.js';
import type { PackRange } from './pack-ranges.js';
import { joinRanges, packRangesOf } from './pack-ranges.js';
import { newPackId } from './packs.js';
import { badChunk, findOthers, placesOf, readChunks } from './read/read.js';
import type { Chunk, Recipe } from './recipe.js';
import { placeOf } from './upkeep/repack.js';
import { RecipeWriter } from './write/recipe-writer.js';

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
  private readonly proven = new Map<string, PackRange[]>();

  constructor(private readonly to: PackedContext) {}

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
  async copy<C extends Content>(from: PackedContext, contents: C[]): Promise<Map<C, S3lfsError>> {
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
    from: PackedContext,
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

  private async copyPack(
    from: PackedContext,
    pack: string,
    chunks: Chunk[],
    buffer: Uint8Array,
  ): Promise<Copied> {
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
    for (const [pack, ranges] of groupBy(packRangesOf(chunks), (range) => range.pack))
      this.proven.set(pack, joinRanges([...(this.proven.get(pack) ?? []), ...ranges]).get(pack) ?? []);
  }

  private isProven({ pack, offset, length }: Chunk): boolean {
    return (
      this.proven.get(pack)?.some(({ start, end }) => start <= offset && offset + length <= end) ?? false
    );
  }
}
