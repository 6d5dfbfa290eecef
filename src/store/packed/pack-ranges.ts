import { groupBy, sum } from '../../support/collections.js';
import { type Chunk, withBases } from './recipe.js';

/** A range of a pack's bytes. A recipe's chunks mostly lie side by side, so its ranges take far less memory. */
export interface PackRange {
  pack: string;
  start: number;
  end: number;
}

export function packRangesOf(chunks: Chunk[]): PackRange[] {
  return [...joinRanges(withBases(chunks).map(rangeOf)).values()].flat();
}

export function rangeOf({ pack, offset, length }: Chunk): PackRange {
  return { pack, start: offset, end: offset + length };
}

/** For each pack, the bytes that any of `ranges` covers, in order. */
export function joinRanges(ranges: PackRange[]): Map<string, PackRange[]> {
  const joined = new Map<string, PackRange[]>();
  for (const [pack, group] of groupBy(ranges, (range) => range.pack)) {
    const runs: PackRange[] = [];
    for (const { start, end } of group.sort((a, b) => a.start - b.start)) {
      const last = runs.at(-1);
      if (last && start <= last.end) last.end = Math.max(last.end, end);
      else runs.push({ pack, start, end });
    }
    joined.set(pack, runs);
  }
  return joined;
}

export function lengthOf(ranges: PackRange[] = []): number {
  return sum(ranges, ({ start, end }) => end - start);
}

/** For each group, the bytes that its ranges cover, and those of them that no other group's do. */
export function sharesOf(
  groups: Map<string, PackRange[]>,
): Map<string, { storedBytes: number; exclusiveBytes: number }> {
  const shares = new Map<string, { storedBytes: number; exclusiveBytes: number }>();
  const edges = [...groups].flatMap(([name, all]) => {
    const ranges = [...joinRanges(all).values()].flat();
    const share = { storedBytes: lengthOf(ranges), exclusiveBytes: 0 };
    shares.set(name, share);
    return ranges.flatMap(({ pack, start, end }) => [start, end].map((at) => ({ pack, at, share })));
  });
  for (const own of groupBy(edges, ({ pack }) => pack).values()) {
    const open = new Set<(typeof own)[0]['share']>();
    let last = 0;
    for (const { at, share } of own.sort((a, b) => a.at - b.at)) {
      for (const only of open.size === 1 ? open : []) only.exclusiveBytes += at - last;
      if (!open.delete(share)) open.add(share);
      last = at;
    }
  }
  return shares;
}
