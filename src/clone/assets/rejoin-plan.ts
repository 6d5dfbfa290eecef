import { groupBy } from '../../support/collections.js';
import type { Sidecars } from '../../worktree/sidecars.js';

/** Files of every kind, each with the hash or the blob id of its content. */
type Files<Version> = ReadonlyMap<string, Version>;

export interface Merge<Version> {
  sides: [Files<Version>, Files<Version>];
  /** With the paths that are still `open`. */
  result: Files<Version>;
  /** The conflicts that the user has just settled, and those that are left. */
  settled: Set<string>;
  open: Set<string>;
}

/**
 * Git merges a file and its sidecar apart. Where only one side has the two, and the result has only one of them, this
 * says what each path must become. The one that is left follows the other if that has moved, and goes if the user let the
 * other go. If it is the one that the user kept, the other comes back. A version that neither side has is never given up,
 * so some may stay `parted`.
 */
export function planRejoin<Version extends { id: string }>(
  sidecars: Sidecars,
  { sides, result, settled, open }: Merge<Version>,
): { plan: Map<string, Version | undefined>; parted: string[] } {
  const plan = new Map<string, Version | undefined>();
  const parted: string[] = [];
  const committed = new Set(sides.flatMap((side) => Array.from(side.values(), ({ id }) => id)));
  const mayGo = (path: string) =>
    [result.get(path)].every((version) => !version || committed.has(version.id));
  const [ours, theirs] = sides;
  for (const [side, other] of [sides, [theirs, ours]] as const) {
    const newNameOf = movesBetween(side, result);
    for (const sidecar of side.keys()) {
      const file = sidecars.ownerOf(sidecar);
      if (file === undefined || !side.has(file) || other.has(file) || other.has(sidecar)) continue;
      const [left, gone] = result.has(file) ? [file, sidecar] : [sidecar, file];
      const version = result.get(left);
      if (!version || result.has(gone) || open.has(left)) continue;

      const moved = newNameOf(gone);
      const target = moved && (gone === file ? moved + sidecar.slice(file.length) : sidecars.ownerOf(moved));
      if (target && [moved, target].some((path) => open.has(path))) continue;
      const isUnwanted = settled.has(gone) || (target && settled.has(left));
      if (target && mayGo(target) && (settled.has(left) || !result.has(target)))
        plan.set(target, version).set(left, undefined);
      else if ((isUnwanted && mayGo(left)) || (target && result.get(target)?.id === version.id))
        plan.set(left, undefined);
      else if (isUnwanted) parted.push(left);
      else if (settled.has(left)) plan.set(gone, side.get(gone));
    }
  }
  return { plan, parted };
}

/** Sidecars are all much alike, so only content that no other file has tells of a move. */
function movesBetween(before: Files<{ id: string }>, after: Files<{ id: string }>) {
  const byContent = (files: typeof before) => groupBy(files.keys(), (path) => files.get(path)?.id);
  const [sources, targets] = [byContent(before), byContent(after)];
  return (path: string): string | undefined => {
    const id = before.get(path)?.id;
    const [target, another] = targets.get(id) ?? [];
    return sources.get(id)?.length === 1 && another === undefined ? target : undefined;
  };
}
