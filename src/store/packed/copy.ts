import { unlessAbsent } from '../../bucket/bucket.js';
import { BUFFER_SIZE } from '../../engine/engine.js';

import { batches, groupBy, totalSize } from '../../support/collections.js';
import { hasCode, S3lfsError, toError } from '../../support/errors.js';
import { semaphore } from '../../support/resource-pool.js';
import { GiB } from '../../support/units.js';
import type { Content, Problems } from '../content.js';
import { badCopy, packMissing } from '../errors.js';
import { absent } from './absent.js';
import { MAX_BUNDLE_RECIPES } from './bundles.js';
import type { PackedContext } from './context.js';
import { joinRanges, type PackRange, packRangesOf } from './pack-ranges.js';
import { newPackId } from './packs.js';
import { badChunk, type Fetched, readRanges } from './read/pack-reader.js';
import { readChunks } from './read/read.js';
import { type Chunk, isSmall, placeOf, type Recipe, relocate, withBases } from './recipe.js';
import { RecipeSearch } from './recipe-search.js';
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
  async lacking<C extends Content>(contents: C[], deep: boolean): Promise<Problems<C>> {
    const { progress } = this.to;
    const prove = async (recipe: Recipe) => {
      const unread = deep
        ? recipe.chunks.filter((chunk) => !withBases([chunk]).every((each) => this.isProven(each)))
        : [];
      progress.total += totalSize(unread);
      for await (const bytes of readChunks(this.to, unread)) progress.reuse(bytes.length);
      this.trust(recipe);
    };
    // Versions of one file would else all read the chunks that they share.
    const large = semaphore(() => 1);
    return absent(this.to, contents, (recipe) =>
      isSmall(recipe) ? prove(recipe) : large.use(() => prove(recipe)),
    );
  }

  /** Gives the contents that failed. */
  async copy<C extends Content>(from: PackedContext, contents: C[]): Promise<Map<C, S3lfsError>> {
    const errors = new Map<C, S3lfsError>();
    for (const batch of batches(contents, BATCH_WEIGHT, ({ size }) => size + RECIPE_WEIGHT)) {
      const search = RecipeSearch.toRead<C>(from, await from.catalog.findBundled(batch, 'any'));
      for (const [content, error] of await search.run(batch, (rest) => this.copyBatch(from, rest, search)))
        errors.set(content, error);
    }
    return errors;
  }

  private async copyBatch<C extends Content>(from: PackedContext, contents: C[], search: RecipeSearch<C>) {
    const { scheduler, catalog, progress } = this.to;
    const recipes = new Map<C, Recipe>();
    const errors = await scheduler.each(contents, async (content) =>
      recipes.set(content, await search.take(content)),
    );

    const all = [...recipes.values()].flatMap(({ chunks }) => withBases(chunks));
    const distinct = new Map(all.map((chunk) => [`${placeOf(chunk)} ${chunk.sha256}`, chunk]));
    const byPack = groupBy(distinct.values(), ({ pack }) => pack);
    for (const [pack, chunks] of byPack)
      if (chunks.every((chunk) => this.isProven(chunk))) byPack.delete(pack);
    progress.total += totalSize([...byPack.values()].flat());
    const copies = new Map<string, Copied>();
    const packErrors = await scheduler.each(byPack.keys(), async (pack) =>
      copies.set(pack, await this.copyPack(from, pack, byPack.get(pack) ?? [])),
    );

    const writer = new RecipeWriter(catalog);
    const storing = Array.from(recipes, async ([content, recipe]) => {
      try {
        const copy = relocate(recipe, ({ pack, offset }) => {
          const [error, copied] = [packErrors.get(pack), copies.get(pack)];
          if (error ?? copied?.bad.has(offset)) throw error ?? badChunk(from, { pack });
          return { pack: copied?.pack ?? pack };
        });
        await writer.add(copy, Promise.resolve(), false);
        this.trust(copy);
      } catch (error) {
        errors.set(content, toError(error));
      }
    });
    writer.flush();
    await Promise.all(storing);
    scheduler.signal.throwIfAborted();
    return errors;
  }

  private async copyPack(from: PackedContext, pack: string, chunks: Chunk[]): Promise<Copied> {
    const { to } = this;
    const bytes = totalSize(chunks);
    const findBad = (
      store: PackedContext,
      id: string,
      end: number,
      then?: (stored: Uint8Array) => unknown,
    ) => {
      const check = async ({ outcomes, bytes: stored }: Fetched<{ chunk: Chunk }>) => {
        const bad = outcomes.flatMap(([{ chunk }, outcome]) => (outcome === 'done' ? [] : chunk.offset));
        if (bad.length < chunks.length) await then?.(stored);
        return new Set(bad);
      };
      const pieces = chunks.map((chunk) => ({ chunk: { ...chunk, pack: id }, isOpaque: true }));
      return readRanges(store, { ranges: [{ pack: id, start: 0, end }], pieces }, check);
    };
    // A purge may have added bytes to a full pack, and they are no chunk's.
    const sizeIn = async ({ bucket, packs }: PackedContext) =>
      Math.min(BUFFER_SIZE, await bucket.size(packs.keyOf(pack)));

    const present = await unlessAbsent(sizeIn(to));
    if (present !== undefined && (await findBad(to, pack, present)).size === 0) {
      to.progress.reuse(bytes);
      return { pack, bad: new Set() };
    }
    const size = await sizeIn(from).catch(packMissing);
    // What is there may hold the last good copy of other chunks, so it is never replaced.
    const id = present === undefined ? pack : newPackId(pack);
    const bad = await findBad(from, pack, size, (stored) =>
      to.progress.follow(bytes, size, (counter) => to.bucket.put(to.packs.keyOf(id), stored, counter)),
    );
    if (bad.size === chunks.length) return { pack: id, bad };
    const wrong = await findBad(to, id, size).catch((error: unknown) => {
      throw hasCode(error, 'corrupt') ? badCopy(error) : error;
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
