import { groupBy, sum } from '../../support/collections.js';
import type { Chunk } from '../packed/recipe.js';

/** A stretch of a pack. A recipe's chunks mostly lie side by side, so its spans take far less memory. */
export interface Span {
  pack: string;
  start: number;
  end: number;
}

export function spansOf(chunks: Chunk[]): Span[] {
  return [
    ...joinSpans(
      chunks.map(({ pack, offset, length }) => ({ pack, start: offset, end: offset + length })),
    ).values(),
  ].flat();
}

/** For each pack, the stretches that any of `spans` covers, in order. */
export function joinSpans(spans: Span[]): Map<string, Span[]> {
  const joined = new Map<string, Span[]>();
  for (const [pack, group] of groupBy(spans, (span) => span.pack)) {
    const runs: Span[] = [];
    for (const { start, end } of group.sort((a, b) => a.start - b.start)) {
      const last = runs.at(-1);
      if (last && start <= last.end) last.end = Math.max(last.end, end);
      else runs.push({ pack, start, end });
    }
    joined.set(pack, runs);
  }
  return joined;
}

export function lengthOf(spans: Span[] = []): number {
  return sum(spans, ({ start, end }) => end - start);
}
