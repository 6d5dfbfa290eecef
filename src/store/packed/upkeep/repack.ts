import { awaitedLater } from '../../../support/async.js';
import { groupBy, totalSize, zip } from '../../../support/collections.js';
import { toError, type S3lfsError } from '../../../support/errors.js';
import { isSha256 } from '../../../support/hash.js';
import type { PackedContext } from '../context.js';
import { fetchChunks } from '../read/pack-reader.js';
import { placeOf, type Chunk, type StoredBlob } from '../recipe.js';
import { PackWriter } from '../write/pack-writer.js';

const PACKS_AHEAD = 4;

/**
 * Copies chunks into new packs as they are stored, checking each, and gives the new place for each old one. A pack that
 * cannot be read is reported and left as it is.
 */
export async function repackChunks(
  context: PackedContext,
  chunks: Chunk[],
  report: (key: string, error: S3lfsError) => void,
): Promise<Map<string, StoredBlob>> {
  const distinct = [...new Map(chunks.map((chunk) => [placeOf(chunk), chunk])).values()];
  const groups = [...groupBy(distinct, ({ pack }) => pack)];
  const writer = new PackWriter();
  const moved = new Map<string, Chunk>();
  const whole = new Map<string, Chunk>();
  const reads: Promise<Uint8Array[]>[] = [];
  let started = 0;
  context.progress.total += totalSize(distinct);
  for (const [index, [pack, group]] of groups.entries()) {
    for (const [, next] of groups.slice(started, (started = index + PACKS_AHEAD)))
      reads.push(awaitedLater(fetchChunks(context, next, 'stored')));
    const contents = await reads.shift()?.catch((error: unknown) => {
      context.scheduler.signal.throwIfAborted();
      report(context.packs.keyOf(pack), toError(error));
    });
    for (const [chunk, bytes] of contents ? zip(group, contents) : []) {
      // Twins become one. A delta never stands in for its twin, which may be its own base's base.
      const mayHaveTwin = !chunk.bases && isSha256(chunk.sha256);
      const twin = mayHaveTwin ? whole.get(chunk.sha256) : undefined;
      const copy =
        twin ?? (await writer.add(context, chunk, bytes, { encoded: { encoding: chunk.encoding } }));
      if (mayHaveTwin) whole.set(chunk.sha256, copy);
      moved.set(placeOf(chunk), copy);
    }
  }
  writer.flush();
  await Promise.all(writer.packs.values());
  for (const pack of writer.packs.keys()) context.journal.forget(pack);
  return new Map(
    Array.from(moved, ([place, { pack, offset, length, encoding }]) => [
      place,
      { pack, offset, length, encoding },
    ]),
  );
}
