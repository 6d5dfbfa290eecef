import { zip } from '../../../support/collections.js';
import type { ByteSource, Content } from '../../content.js';
import type { PackedContext } from '../context.js';
import { RecipeSearch } from '../recipe-search.js';
import { EMPTY_RECIPE, positioned, type Chunk, type Recipe } from '../recipe.js';
import { fetchChunks } from './pack-reader.js';
import { ReadAhead } from './read-ahead.js';

/** One content of the bucket, to read any range of. */
export class PackedContent implements ByteSource {
  readonly size: number;

  private constructor(
    private readonly context: PackedContext,
    public recipe: Recipe,
  ) {
    this.size = recipe.size;
  }

  static async open(context: PackedContext, content: Content): Promise<PackedContent> {
    const isEmpty = content.sha256 === EMPTY_RECIPE.sha256;
    const search = RecipeSearch.toRead(context, await context.catalog.lookUp(isEmpty ? [] : [content]));
    for (;;) {
      const recipe = await search.take(content).catch((error: unknown) => search.retry(content, error));
      if (recipe) return new PackedContent(context, recipe);
    }
  }

  /** The bytes from `start` up to `end`. Each chunk is checked before any of it is given. */
  async *read(start: number, end: number): AsyncGenerator<Uint8Array> {
    const content = this.recipe;
    const search = RecipeSearch.toRead(this.context, new Map([[content.sha256, [content]]]));
    while (start < end) {
      try {
        this.recipe = await search.take(content);
        const wanted: Chunk[] = [];
        let skip = 0;
        for (const { chunk, position } of positioned(this.recipe)) {
          if (position >= end) break;
          if (position + chunk.size > start && wanted.push(chunk) === 1) skip = start - position;
        }
        for await (const bytes of readChunks(this.context, wanted)) {
          const piece = bytes.subarray(skip, skip + end - start);
          [skip, start] = [0, start + piece.length];
          yield piece;
        }
        return;
      } catch (error) {
        await search.retry(content, error);
      }
    }
  }
}

/** The chunks' bytes in order. */
export async function* readChunks(context: PackedContext, all: Chunk[]): AsyncGenerator<Uint8Array> {
  // What is on its way is cancelled when the reader stops.
  const { scheduler, cancel } = context.scheduler.branch();
  const own = { ...context, scheduler, bucket: context.bucket.on(scheduler) };
  const ahead = new ReadAhead(scheduler, all, (batch) => fetchCached(own, batch));
  try {
    for (let bytes; (bytes = await ahead.take());) yield bytes;
  } finally {
    ahead.release();
    cancel();
  }
}

/** `fetchChunks`, through the cache of chunks if there is one. */
export async function fetchCached(context: PackedContext, chunks: Chunk[]): Promise<Uint8Array[]> {
  const cached = chunks.map(({ sha256 }) => context.chunks?.get(sha256));
  const lacking = chunks.filter((_, index) => !cached[index]);
  const fetched = await fetchChunks(context, lacking);
  for (const [{ sha256 }, bytes] of zip(lacking, fetched)) context.chunks?.put(sha256, bytes);
  return cached.map((bytes) => bytes ?? fetched.shift() ?? new Uint8Array());
}
