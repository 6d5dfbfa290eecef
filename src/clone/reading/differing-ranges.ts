import { cutStream, scaleFor } from '../../chunks/chunker.js';
import type { Content } from '../../store/index.js';
import { hashesOf, zip } from '../../support/collections.js';
import { sha256Of } from '../../support/hash.js';
import type { ByteRange } from './byte-range.js';
import type { FileBytes } from './tree-file.js';

type Piece = Pick<Content, 'sha256' | 'size'>;

/** For each of two versions, the ranges that are nowhere in the other, to within a chunk. */
export async function differingRanges<F>(
  files: readonly [F, F],
  open: <T>(file: F, work: (bytes: FileBytes) => Promise<T>) => Promise<T>,
) {
  const recipes = await Promise.all(
    // Without the bucket, a local copy may do.
    files.map((file) => open(file, async (bytes) => bytes.chunks?.()).catch(() => undefined)),
  );
  const scale = recipes.find(Boolean)?.scale ?? scaleFor(await open(files[0], (bytes) => bytes.size()));
  const [before = [], after = []] = await Promise.all(
    zip([...files], recipes).map(async ([file, recipe]) =>
      recipe?.scale === scale ? recipe.chunks : open(file, (bytes) => cutAll(bytes.whole(), scale)),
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
