import { damaged } from '../../../backend/object-errors.js';
import { sum, zip } from '../../../support/collections.js';
import { hasCode, S3lfsError } from '../../../support/errors.js';
import { sha256Of } from '../../../support/hash.js';
import type { Content } from '../../content.js';
import { wrongSize } from '../../errors.js';
import { packKey } from '../../format/format-2.js';
import type { PackedContext } from '../context.js';
import type { Chunk, Recipe } from '../recipe.js';
import { EMPTY_RECIPE, positioned } from '../recipe.js';
import { planRequests } from './plan-requests.js';
import { ReadAhead } from './read-ahead.js';

/** One content of the bucket, to read any stretch of. */
export class PackedContent {
  private constructor(
    private readonly context: PackedContext,
    public recipe: Recipe,
  ) {}

  static async open(context: PackedContext, content: Content): Promise<PackedContent> {
    const { catalog } = context;
    const { sha256, size } = content;
    const recipe =
      (sha256 === EMPTY_RECIPE.sha256 ? EMPTY_RECIPE : undefined) ??
      (await catalog.findBundled([content], 'any')).get(sha256)?.[0] ??
      (await catalog.get(sha256).catch((error: unknown) => findOther(context, content, error)));
    if (recipe.size !== size) throw wrongSize();
    return new PackedContent(context, recipe);
  }

  /** The bytes from `start` up to `end`. Each chunk is checked before any of it is given. */
  async *read(start = 0, end = this.recipe.size): AsyncGenerator<Uint8Array> {
    for (let isLastTry = false; start < end; isLastTry = true) {
      const { recipe } = this;
      const wanted: Chunk[] = [];
      let skip = 0;
      for (const { chunk, position } of positioned(recipe)) {
        if (position >= end) break;
        if (position + chunk.size > start && wanted.push(chunk) === 1) skip = start - position;
      }
      try {
        for await (const bytes of readChunks(this.context, wanted)) {
          const piece = bytes.subarray(skip, skip + end - start);
          [skip, start] = [0, start + piece.length];
          yield piece;
        }
      } catch (error) {
        if (isLastTry) throw error;
        // A cleanup may have moved the chunks since the recipe was read.
        this.recipe = await findOther(this.context, recipe, error, recipe);
      }
    }
  }
}

export async function* read(context: PackedContext, content: Content): AsyncGenerator<Uint8Array> {
  yield* (await PackedContent.open(context, content)).read();
}

/** Another recipe, where that may mend `error`. */
async function findOther(
  context: PackedContext,
  content: Content,
  error: unknown,
  tried?: Recipe,
): Promise<Recipe> {
  if (!hasCode(error, 'not-found', 'denied', 'corrupt')) throw error;
  const { sha256, size } = content;
  const others = await findOthers(context, [content], new Map(tried && [[sha256, placesOf(tried)]]));
  const other = others.get(sha256);
  if (other?.size !== size) throw context.catalog.explain(content, error);
  return other;
}

/** Tells two recipes of one content apart. */
export function placesOf({ chunks }: Recipe): string {
  return sha256Of(chunks.map(({ pack, offset }) => `${pack} ${offset}`).join());
}

/** For content whose recipe was missing, or was `tried` and failed: another whose packs are there. */
export async function findOthers(
  { catalog, packs }: PackedContext,
  contents: Content[],
  tried: Map<string, string>,
): Promise<Map<string, Recipe>> {
  const others = new Map<string, Recipe>();
  for (const [sha256, recipes] of await catalog.findAnywhere(contents)) {
    for (const recipe of recipes) {
      if (others.has(sha256) || placesOf(recipe) === tried.get(sha256)) continue;
      if ((await packs.lacking(recipe.chunks)).size === 0) others.set(sha256, recipe);
    }
  }
  return others;
}

/** The chunks' bytes in order. */
export async function* readChunks(context: PackedContext, all: Chunk[]): AsyncGenerator<Uint8Array> {
  const ahead = new ReadAhead(context.scheduler, all, (batch) => fetchChunks(context, batch));
  try {
    for (let bytes; (bytes = await ahead.take());) yield bytes;
  } finally {
    ahead.release();
  }
}

/** The chunks' bytes, each checked against its hash. */
export async function fetchChunks(
  { scheduler, bucket }: PackedContext,
  chunks: Chunk[],
): Promise<Uint8Array[]> {
  const decoded: Uint8Array[] = [];
  const ranges = planRequests(chunks.map((chunk, index) => ({ chunk, index })));
  await Promise.all(
    ranges.map(({ pack, start, end, pieces }) =>
      scheduler.buffers.use(async (buffer) => {
        const source = buffer.subarray(0, end - start);
        await bucket.getRange(packKey(pack), start, source).catch((error: unknown) => {
          throw hasCode(error, 'not-found') ? damaged(error.message) : error;
        });
        const placed = pieces.map(({ chunk }) => ({ ...chunk, offset: chunk.offset - start }));
        const results = await scheduler.run(
          'decodeChunks',
          { source, chunks: placed, givesBytes: true },
          sum(placed, ({ size }) => size),
        );
        for (const [{ chunk, index }, result] of zip(pieces, results)) {
          if (!result) throw badChunk(pack);
          const offset = chunk.offset - start;
          decoded[index] =
            result === true ? Buffer.from(source.subarray(offset, offset + chunk.size)) : result;
        }
      }),
    ),
  );
  return decoded;
}

export function badChunk(pack: string): S3lfsError {
  return damaged(`${packKey(pack)} holds a chunk that does not match its hash`);
}
