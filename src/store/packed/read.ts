import { damaged } from '../../backend/object-errors.js';
import { awaitedLater } from '../../support/async.js';
import { batches } from '../../support/collections.js';
import { hasCode } from '../../support/errors.js';
import { sha256Of } from '../../support/hash.js';
import { decode } from '../../chunks/codec.js';
import { BUFFER_SIZE } from '../../engine/engine.js';
import type { Content } from '../store.js';
import { packKey } from '../keys.js';
import type { Parts } from './parts.js';
import { planRanges } from './ranges.js';
import type { Chunk } from './recipe.js';

const BATCHES_AHEAD = 4;

/** A content's bytes in order, fetched a little ahead of the reader. */
export async function* read(parts: Parts, content: Content): AsyncGenerator<Uint8Array> {
  const { catalog } = parts;
  const { sha256 } = content;
  const recipe =
    (await catalog.findBundled([content])).get(sha256) ??
    (await catalog.get(sha256).catch(async (error: unknown) => {
      const moved = hasCode(error, 'not-found', 'denied') && (await catalog.findMoved([content])).get(sha256);
      if (!moved) throw error;
      return moved;
    }));
  yield* readChunks(parts, recipe.chunks);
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
