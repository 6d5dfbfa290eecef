import { cutStream, scaleFor } from '../../chunks/chunker.js';
import type { Content } from '../../store/index.js';
import { hashesOf, zip } from '../../support/collections.js';
import { sha256Of } from '../../support/hash.js';
import type { ByteRange } from './byte-range.js';
import { Reader } from './reader.js';
import type { LargeFile } from './tree-file.js';

type Piece = Pick<Content, 'sha256' | 'size'>;

/** For each of two versions, the ranges that are nowhere in the other, to within a chunk. */
export async function differingRanges(reader: Reader, versions: [LargeFile, LargeFile]) {
  const recipes = await Promise.all(
    // Without the bucket, a local copy may do.
    versions.map(async (version) =>
      version.isEdit ? undefined : reader.use(version, (bytes) => bytes.chunks()).catch(() => undefined),
    ),
  );
  const scale = recipes.find(Boolean)?.scale ?? scaleFor(versions[0].entry.size ?? 0);
  const [before = [], after = []] = await Promise.all(
    zip(versions, recipes).map(async ([version, recipe]) =>
      recipe?.scale === scale ? recipe.chunks : reader.use(version, (bytes) => cutAll(bytes.whole(), scale)),
    ),
  );
  return [rangesBeyond(before, after), rangesBeyond(after, before)] as const;
}

function rangesBeyond(own: Piece[], other: Piece[]): { size: number; ranges: ByteRange[] } {
  const shared = new Set(hashesOf(other));
  const ranges: ByteRange[] = [];
  let size = 0;
  for (const piece of own) {
    const [start, last] = [size, ranges.at(-1)];
    size += piece.size;
    if (shared.has(piece.sha256)) continue;
    if (last?.end === start) last.end = size;
    else ranges.push({ start, end: size });
  }
  return { size, ranges };
}

async function cutAll(source: AsyncIterable<Uint8Array>, scale: number): Promise<Piece[]> {
  const pieces: Piece[] = [];
  for await (const chunk of cutStream(source, scale))
    pieces.push({ sha256: sha256Of(chunk), size: chunk.length });
  return pieces;
}
