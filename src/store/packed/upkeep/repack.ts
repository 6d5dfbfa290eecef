import { awaitedLater } from '../../../support/async.js';
import { groupBy, sum, zip } from '../../../support/collections.js';
import { type S3lfsError, toError } from '../../../support/errors.js';
import type { PackedContext } from '../context.js';
import { fetchChunks } from '../read/read.js';
import type { Chunk } from '../recipe.js';
import { PackWriter } from '../write/pack-writer.js';

const PACKS_AHEAD = 4;

export function placeOf({ pack, offset }: Chunk): string {
  return `${pack} ${offset}`;
}

/**
 * Copies chunks into new packs, checking each, and gives the new chunk for each old place. A pack that cannot be
 * read is reported and left as it is.
 */
export async function repackChunks(
  context: PackedContext,
  chunks: Chunk[],
  report: (pack: string, error: S3lfsError) => void,
): Promise<Map<string, Chunk>> {
  const distinct = [...new Map(chunks.map((chunk) => [placeOf(chunk), chunk])).values()];
  const groups = [...groupBy(distinct, ({ pack }) => pack)];
  const writer = new PackWriter();
  const moved = new Map<string, Chunk>();
  const reads: Promise<Uint8Array[]>[] = [];
  let started = 0;
  context.progress.total += sum(distinct, ({ size }) => size);
  for (const [index, [pack, group]] of groups.entries()) {
    for (const [, next] of groups.slice(started, (started = index + PACKS_AHEAD)))
      reads.push(awaitedLater(fetchChunks(context, next)));
    const contents = await reads.shift()?.catch((error: unknown) => {
      context.scheduler.signal.throwIfAborted();
      report(pack, toError(error));
    });
    for (const [chunk, bytes] of contents ? zip(group, contents) : [])
      moved.set(placeOf(chunk), writer.find(chunk.sha256) ?? (await writer.add(context, chunk, bytes)));
  }
  writer.flush();
  await Promise.all(writer.packs.values());
  for (const pack of writer.packs.keys()) context.journal.forget(pack);
  return moved;
}
