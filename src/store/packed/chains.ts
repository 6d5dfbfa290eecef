import { BUFFER_SIZE } from '../../engine/engine.js';
import { getOrSet } from '../../support/collections.js';
import { formatBytes, MiB } from '../../support/units.js';
import type { Chunk } from './recipe.js';

/** Bounds on a chunk's chain, which is itself and all that it is decoded with. */
export interface ChainLimits {
  /** How many deltas may lie on top of each other. */
  depth: number;
  /** For one delta. */
  bases: number;
  blobs: number;
  storedBytes: number;
  decodedBytes: number;
}

/** These are part of the format. One buffer holds any chain. */
export const READER_LIMITS: ChainLimits = {
  depth: 64,
  bases: 16,
  blobs: 512,
  storedBytes: BUFFER_SIZE,
  decodedBytes: 64 * MiB,
};

/** In words, the first limit that the chain of any of `chunks` is past. */
export function chainProblem(chunks: Chunk[], limits: ChainLimits): string | undefined {
  const depths = new Map<Chunk, number>();
  for (const chunk of chunks) {
    if (!chunk.bases) continue;
    const chain = new Set([chunk]);
    let [stored, decoded] = [0, 0];
    for (const { bases = [], length, size } of chain) {
      if (bases.length > limits.bases) return `a delta has more than ${limits.bases} bases`;
      for (const base of bases) chain.add(base);
      // A chunk has no length until its pack has been encoded.
      [stored, decoded] = [stored + (length || size), decoded + size];
      if (chain.size > limits.blobs) return `a chain of deltas has more than ${limits.blobs} chunks`;
    }
    if (depthOf(chunk, depths) > limits.depth) return `a chain of deltas is more than ${limits.depth} deep`;
    if (decoded > limits.decodedBytes)
      return `a chain of deltas expands past ${formatBytes(limits.decodedBytes)}`;
    if (stored > limits.storedBytes)
      return `a chain of deltas takes more than ${formatBytes(limits.storedBytes)}`;
  }
  return undefined;
}

/** `known` keeps the answers, for the chunks that share bases. */
export function depthOf(chunk: Chunk, known: Map<Chunk, number>): number {
  const { bases } = chunk;
  return bases ? getOrSet(known, chunk, () => 1 + Math.max(...bases.map((base) => depthOf(base, known)))) : 0;
}
