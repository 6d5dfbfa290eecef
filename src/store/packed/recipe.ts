import { scaleFor } from '../../chunks/chunker.js';
import { getOrSet } from '../../support/collections.js';
import { misuse, S3lfsError } from '../../support/errors.js';
import { EMPTY_SHA256 } from '../../support/hash.js';
import { formatBytes, GiB, MiB } from '../../support/units.js';
import type { Content } from '../content.js';

/** A chunk as a pack holds it. */
export interface StoredBlob {
  pack: string;
  offset: number;
  length: number;
  /** What the format's codec needs to know to decode it. */
  encoding: string;
}

/** A slice of content, and where its blob lies. A recipe gives only the start of the hash of one that is just a base. */
export interface Chunk extends Content, StoredBlob {
  /** The chunks that a delta is decoded with. They may lie in an earlier version's packs. */
  bases?: Chunk[];
  /** In a format with deltas, the content that first stored its blob, as `originOf` names that. */
  origin?: string;
}

/** How many digits of a hash a recipe keeps, where it need not keep all. */
export const SHORT_HASH = 8;

export function shortHash(sha256: string): string {
  return sha256.slice(0, SHORT_HASH);
}

export interface Recipe extends Content {
  /** The chunker's scale, which the next version inherits. */
  scale: number;
  chunks: Chunk[];
  /** A newer release wrote it, so its chunks are unknown. Nothing may replace it, or free a pack while it is there. */
  isUnsupported?: true;
}

/** Readers need not ask the bucket for it, and Git LFS never uploads the empty file. */
export const EMPTY_RECIPE: Recipe = { sha256: EMPTY_SHA256, size: 0, scale: scaleFor(0), chunks: [] };

export const MAX_CONTENT_SIZE = 1024 * GiB;
/** The most that a recipe or a bundle may hold, stored or decoded. */
export const MAX_RECIPE_BYTES = 256 * MiB;

/** Only small content may have its recipe in a bundle. */
export function isSmall(content: Pick<Content, 'size'>): boolean {
  return content.size < MiB;
}

/** `chunks`, and every chunk that they are decoded with. Whatever keeps, checks or copies content must cover all. */
export function withBases(chunks: Chunk[]): Chunk[] {
  if (!chunks.some(({ bases }) => bases)) return chunks;
  const all = new Set(chunks);
  for (const { bases = [] } of all) for (const base of bases) all.add(base);
  return [...all];
}

/** Every chunk that any of `chunks` is decoded with. */
export function basesOf(chunks: Chunk[]): Chunk[] {
  return withBases([...new Set(chunks.flatMap(({ bases = [] }) => bases))]);
}

/** The origins of those. */
export function originsOf(chunks: Chunk[]): Set<string> {
  return new Set(basesOf(chunks).flatMap(({ origin }) => origin ?? []));
}

/** A download looks for large origins on its disk, which takes their whole hashes. */
export function originOf(content: Content): string {
  return isSmall(content) ? shortHash(content.sha256) : content.sha256;
}

/** The whole chunk that a chain of deltas starts with. */
export function rootOf(chunk: Chunk): Chunk {
  return chunk.bases?.[0] ? rootOf(chunk.bases[0]) : chunk;
}

/** Tells a stored chunk from any other. */
export function placeOf({ pack, offset }: Chunk): string {
  return `${pack} ${offset}`;
}

/** The same recipe, with the chunks and bases that `move` gives a new place. */
export function relocate(recipe: Recipe, move: (chunk: Chunk) => Partial<StoredBlob> | undefined): Recipe {
  const copies = new Map<Chunk, Chunk>();
  const moved = (chunk: Chunk): Chunk =>
    getOrSet(copies, chunk, () => ({ ...chunk, ...move(chunk), bases: chunk.bases?.map(moved) }));
  return { ...recipe, chunks: recipe.chunks.map(moved) };
}

/** Each chunk of a recipe with its position in the content. */
export function* positioned(recipe: Recipe): Generator<{ chunk: Chunk; position: number }> {
  let position = 0;
  for (const chunk of recipe.chunks) {
    yield { chunk, position };
    position += chunk.size;
  }
}

export function pastSizeLimit(): S3lfsError {
  const message = `the file is larger than the limit of ${formatBytes(MAX_CONTENT_SIZE)}`;
  return misuse(message, 'split it into several files');
}
