import { damaged } from '../../backend/object-errors.js';
import { decode } from '../../chunks/codec.js';
import { BUFFER_SIZE } from '../../engine/engine.js';
import { awaitedLater } from '../../support/async.js';
import { batches } from '../../support/collections.js';
import { hasCode } from '../../support/errors.js';
import { sha256Of } from '../../support/hash.js';
import { packKey } from '../keys.js';
import type { Content } from '../store.js';
import type { Parts } from './parts.js';
import { planRanges } from './ranges.js';
import type { Chunk, Recipe } from './recipe.js';

const BATCHES_AHEAD = 4;

/** A content's bytes in order, fetched a little ahead of the reader. */
export async function* read(parts: Parts, content: Content): AsyncGenerator<Uint8Array> {
  const { catalog } = parts;
  const { sha256 } = content;
  let recipe = (await catalog.findBundled([content], 'any')).get(sha256)?.[0];
  let hasBegun = false;
  try {
    for await (const bytes of readChunks(parts, (recipe ??= await catalog.get(sha256)).chunks)) {
      hasBegun = true;
      yield bytes;
    }
  } catch (error) {
    if (hasBegun || !hasCode(error, 'not-found', 'denied', 'corrupt')) throw error;
    const other = (await findOthers(parts, [content], new Map(recipe && [[sha256, placesOf(recipe)]]))).get(
      sha256,
    );
    if (!other) throw error;
    yield* readChunks(parts, other.chunks);
  }
}

/** Tells two recipes of one content apart. */
export function placesOf({ chunks }: Recipe): string {
  return sha256Of(chunks.map(({ pack, offset }) => `${pack} ${offset}`).join());
}

/** For content whose recipe was missing, or was `tried` and failed: another whose packs are there. */
export async function findOthers(
  { catalog, packs }: Parts,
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

export async function* readChunks(parts: Parts, all: Chunk[]): AsyncGenerator<Uint8Array> {
  const ahead: Promise<Uint8Array[]>[] = [];
  for (const chunks of batches(all, BUFFER_SIZE, ({ size }) => size)) {
    ahead.push(awaitedLater(fetchChunks(parts, chunks)));
    if (ahead.length > BATCHES_AHEAD) yield* (await ahead.shift()) ?? [];
  }
  for (const batch of ahead) yield* await batch;
}

/** The chunks' bytes, each checked against its hash. */
export async function fetchChunks({ scheduler, bucket }: Parts, chunks: Chunk[]): Promise<Uint8Array[]> {
  const decoded: Uint8Array[] = [];
  const ranges = planRanges(chunks.map((chunk, index) => ({ chunk, index })));
  await Promise.all(
    ranges.map(({ pack, start, end, pieces }) =>
      scheduler.buffers.use(async (buffer) => {
        await bucket
          .getRange(packKey(pack), start, buffer.subarray(0, end - start))
          .catch((error: unknown) => {
            throw hasCode(error, 'not-found') ? damaged(error.message) : error;
          });
        for (const { chunk, index } of pieces) {
          const stored = Buffer.from(
            buffer.subarray(chunk.offset - start, chunk.offset - start + chunk.length),
          );
          const bytes = decode(stored, chunk.codec, chunk.size);
          if (!bytes || sha256Of(bytes) !== chunk.sha256) {
            throw damaged(`${packKey(pack)} holds a chunk that does not match its hash`);
          }
          decoded[index] = bytes;
        }
      }),
    ),
  );
  return decoded;
}
