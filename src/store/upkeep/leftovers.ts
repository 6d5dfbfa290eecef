import { createReadStream, statSync } from 'node:fs';
import { firstChunkLength, scaleFor } from '../../chunks/chunker.js';
import { forEachLimited } from '../../support/async.js';
import { groupBy } from '../../support/collections.js';
import { hasCode } from '../../support/errors.js';
import { GiB, MiB } from '../../support/units.js';
import { packKey } from '../keys.js';
import type { Parts } from '../packed/parts.js';
import { readChunks } from '../packed/read.js';
import type { Chunk } from '../packed/recipe.js';
import { ChunkFinder, MIN_FOUND_SIZE } from './chunk-finder.js';
import type { Inventory } from './inventory.js';
import { readRecipes, spansIn } from './inventory.js';
import { isAbandoned } from './policy.js';
import type { Span } from './spans.js';
import { joinSpans } from './spans.js';

// A pack can hold bytes that no recipe names: of a stopped upload, of a version that a cleanup dropped, or from before
// a repair. A purge cannot leave those, and must not touch the ones that a running upload is about to name.

const PARALLEL_PACKS = 4;
const MAX_PACK_SIZE = GiB;

/** Every unnamed span that no upload can still use, and of the newer ones, those that hold a chunk of `hashes`. */
export async function findLeftovers(
  parts: Parts,
  inventory: Inventory,
  hashes: Set<string>,
  copyOf: (sha256: string) => Promise<string | undefined>,
): Promise<{ spans: Span[]; isUnsure: boolean }> {
  const { packs, holders, now } = inventory;
  const named = joinSpans(spansIn(holders));
  const [spans, recent]: [Span[], Span[]] = [[], []];
  for (const { name, size, modified } of packs) {
    const gaps = gapsIn(name, size, named.get(name) ?? []);
    if (isAbandoned({ now, graceMs: 1 }, modified)) spans.push(...gaps);
    else recent.push(...gaps.filter(({ start, end }) => end - start >= MIN_FOUND_SIZE));
  }
  if (recent.length === 0) return { spans, isUnsure: false };

  const finder = new ChunkFinder();
  const unseen = new Set(hashes);
  for await (const bytes of storedChunks(parts, inventory, unseen)) finder.add(bytes);
  for (const sha256 of unseen) {
    const file = await copyOf(sha256);
    if (file === undefined) continue;
    for await (const bytes of chunksOfFile(file)) finder.add(bytes);
    unseen.delete(sha256);
  }
  const unexplained: Span[] = [];
  await forEachLimited(
    groupBy(recent, ({ pack }) => pack),
    PARALLEL_PACKS,
    async ([pack, gaps]) => {
      const body = (await readPack(parts, packKey(pack))) ?? Buffer.of();
      for (const gap of gaps) {
        for (const found of [...finder.find(body, gap)]) {
          spans.push(found);
          body.fill(0, found.start, found.end);
        }
        if (body.subarray(gap.start, gap.end).some(Boolean)) unexplained.push(gap);
      }
    },
  );
  return { spans, isUnsure: unseen.size > 0 && unexplained.length > 0 };
}

/** Undefined if it has gone. */
export async function readPack({ bucket }: Parts, key: string): Promise<Buffer | undefined> {
  try {
    const body = await bucket.get(key, MAX_PACK_SIZE);
    return Buffer.from(body.buffer, body.byteOffset, body.length);
  } catch (error) {
    if (hasCode(error, 'not-found')) return undefined;
    throw error;
  }
}

function gapsIn(pack: string, size: number, named: Span[]): Span[] {
  const ends = [0, ...named.map(({ end }) => end)];
  return ends
    .map((start, index) => ({ pack, start, end: named[index]?.start ?? size }))
    .filter(({ start, end }) => start < end);
}

/** The chunks that only `hashes` have in the bucket. It takes out of `hashes` each one that it has read whole. */
async function* storedChunks(
  parts: Parts,
  { holders }: Inventory,
  hashes: Set<string>,
): AsyncGenerator<Uint8Array> {
  const outlines = holders.flatMap((holder) => (holder.kind === 'purged' ? [] : holder.outlines));
  const needed = joinSpans(outlines.flatMap(({ sha256, spans }) => (hashes.has(sha256) ? [] : spans)));
  const isNeeded = ({ pack, offset }: Chunk) =>
    needed.get(pack)?.some(({ start, end }) => start <= offset && offset < end);
  for (const holder of holders) {
    if (!holder.outlines.some(({ sha256 }) => hashes.has(sha256))) continue;
    for (const { sha256, chunks } of await readRecipes(parts.bucket, holder)) {
      if (!hashes.has(sha256)) continue;
      try {
        yield* readChunks(
          parts,
          chunks.filter((chunk) => !isNeeded(chunk)),
        );
        hashes.delete(sha256);
      } catch (error) {
        if (!hasCode(error, 'corrupt')) throw error;
      }
    }
  }
}

async function* chunksOfFile(file: string): AsyncGenerator<Uint8Array> {
  const scale = scaleFor(statSync(file).size);
  let rest = Buffer.of();
  function* cut(isLast: boolean) {
    for (let length; (length = firstChunkLength(rest, scale, isLast)) > 0; rest = rest.subarray(length))
      yield rest.subarray(0, length);
  }
  for await (const piece of createReadStream(file, { highWaterMark: 8 * MiB }) as AsyncIterable<Buffer>) {
    rest = Buffer.concat([rest, piece]);
    yield* cut(false);
  }
  yield* cut(true);
}
