import { createReadStream, statSync } from 'node:fs';
import { cutStream, scaleFor } from '../../../chunks/chunker.js';
import { forEachLimited } from '../../../support/async.js';
import { groupBy } from '../../../support/collections.js';
import { hasCode, ignoring } from '../../../support/errors.js';
import { GiB, MiB } from '../../../support/units.js';
import { isAbandoned } from '../../policy.js';
import type { PackedContext } from '../context.js';
import { joinRanges, type PackRange } from '../pack-ranges.js';
import { readChunks } from '../read/read.js';
import type { Chunk } from '../recipe.js';

import { type PackedInventory, rangesIn, readRecipes } from './inventory.js';

// A pack can hold bytes that no recipe names: of a stopped upload, of a version that a cleanup dropped, or from before
// a repair. A purge cannot leave those, and must not touch the ones that a running upload is about to name.

const PARALLEL_PACKS = 4;
const MAX_PACK_SIZE = GiB;
/** No format can tell whose fewer bytes are. */
const MIN_GAP = 13;

/** Every unnamed range that no upload can still use, and of the newer ones, those that hold a chunk of `hashes`. */
export async function findLeftovers(
  context: PackedContext,
  inventory: PackedInventory,
  hashes: Set<string>,
  copyOf: (sha256: string) => Promise<string | undefined>,
): Promise<{ ranges: PackRange[]; isUnsure: boolean }> {
  const { packs, recipeObjects, now } = inventory;
  const named = joinRanges(rangesIn(recipeObjects));
  const [ranges, recent]: [PackRange[], PackRange[]] = [[], []];
  for (const { name, size, modified } of packs) {
    const gaps = gapsIn(name, size, named.get(name) ?? []);
    if (isAbandoned({ now, graceMs: 1 }, modified)) ranges.push(...gaps);
    else recent.push(...gaps.filter(({ start, end }) => end - start >= MIN_GAP));
  }
  if (recent.length === 0) return { ranges, isUnsure: false };

  const finder = context.format.newChunkFinder();
  const unseen = new Set(hashes);
  for await (const bytes of storedChunks(context, inventory, unseen)) finder.add(bytes);
  for (const sha256 of unseen) {
    const file = await copyOf(sha256);
    if (file === undefined) continue;
    const source = createReadStream(file, { highWaterMark: 8 * MiB });
    for await (const bytes of cutStream(source, scaleFor(statSync(file).size))) finder.add(bytes);
    unseen.delete(sha256);
  }
  const unexplained: PackRange[] = [];
  const byPack = groupBy(recent, ({ pack }) => pack);
  await forEachLimited(byPack, PARALLEL_PACKS, async ([pack, gaps]) => {
    const body = (await readPack(context, context.packs.keyOf(pack))) ?? Buffer.of();
    for (const gap of gaps) {
      const bytes = body.subarray(gap.start, gap.end);
      for (const { start, end } of [...finder.find(bytes)]) {
        ranges.push({ pack, start: gap.start + start, end: gap.start + end });
        bytes.fill(0, start, end);
      }
      if (bytes.some(Boolean)) unexplained.push(gap);
    }
  });
  return { ranges, isUnsure: unseen.size > 0 && unexplained.length > 0 };
}

/** Undefined if it has gone. */
export async function readPack({ bucket }: PackedContext, key: string): Promise<Buffer | undefined> {
  const body = await bucket.get(key, MAX_PACK_SIZE).catch(ignoring('not-found'));
  return body && Buffer.from(body.buffer, body.byteOffset, body.length);
}

function gapsIn(pack: string, size: number, named: PackRange[]): PackRange[] {
  const ends = [0, ...named.map(({ end }) => end)];
  return ends
    .map((start, index) => ({ pack, start, end: named[index]?.start ?? size }))
    .filter(({ start, end }) => start < end);
}

/** The chunks that only `hashes` have in the bucket. It takes out of `hashes` each one that it has read whole. */
async function* storedChunks(
  context: PackedContext,
  { recipeObjects }: PackedInventory,
  hashes: Set<string>,
): AsyncGenerator<Uint8Array> {
  const summaries = recipeObjects.flatMap((object) => (object.kind === 'purged' ? [] : object.summaries));
  const needed = joinRanges(summaries.flatMap(({ sha256, ranges }) => (hashes.has(sha256) ? [] : ranges)));
  const isNeeded = ({ pack, offset }: Chunk) =>
    needed.get(pack)?.some(({ start, end }) => start <= offset && offset < end);
  for (const object of recipeObjects) {
    if (!object.summaries.some(({ sha256 }) => hashes.has(sha256))) continue;
    for (const { sha256, chunks } of await readRecipes(context, object)) {
      if (!hashes.has(sha256)) continue;
      const own = chunks.filter((chunk) => !isNeeded(chunk));
      try {
        yield* readChunks(context, own);
        hashes.delete(sha256);
      } catch (error) {
        if (!hasCode(error, 'corrupt')) throw error;
      }
    }
  }
}
