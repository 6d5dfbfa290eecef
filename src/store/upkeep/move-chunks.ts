import { awaitedLater } from '../../support/async.js';
import { groupBy, sum, zip } from '../../support/collections.js';
import { type S3lfsError, toError } from '../../support/errors.js';
import { PackWriter } from '../packed/pack-writer.js';
import type { Parts } from '../packed/parts.js';
import { fetchChunks } from '../packed/read.js';
import type { Chunk } from '../packed/recipe.js';

const PACKS_AHEAD = 4;

export function placeOf({ pack, offset }: Chunk): string {
  return `${pack} ${offset}`;
}

/**
 * Copies chunks into new packs, checking each, and gives the new chunk for each old place. A pack that cannot be
 * read is reported and left as it is.
 */
export async function moveChunks(
  parts: Parts,
  chunks: Chunk[],
  report: (pack: string, error: S3lfsError) => void,
): Promise<Map<string, Chunk>> {
  const distinct = [...new Map(chunks.map((chunk) => [placeOf(chunk), chunk])).values()];
  const groups = [...groupBy(distinct, ({ pack }) => pack)];
  const writer = new PackWriter();
  const moved = new Map<string, Chunk>();
  const reads: Promise<Uint8Array[]>[] = [];
  let started = 0;
  parts.progress.total += sum(distinct, ({ size }) => size);
  for (const [index, [pack, group]] of groups.entries()) {
    for (const [, next] of groups.slice(started, (started = index + PACKS_AHEAD)))
      reads.push(awaitedLater(fetchChunks(parts, next)));
    const contents = await reads.shift()?.catch((error: unknown) => {
      parts.scheduler.signal.throwIfAborted();
      report(pack, toError(error));
    });
    for (const [chunk, bytes] of contents ? zip(group, contents) : [])
      moved.set(placeOf(chunk), writer.find(chunk.sha256) ?? (await writer.add(parts, chunk, bytes)));
  }
  writer.flush();
  await Promise.all(writer.packs.values());
  for (const pack of writer.packs.keys()) parts.journal.forget(pack);
  return moved;
}
