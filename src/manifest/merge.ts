import { posix } from 'node:path';
import { ancestorsOf } from '../git/ignore-rules.js';
import { sameVersion } from '../local/state.js';
import { groupBy, setOrDelete } from '../support/collections.js';
import { compareEntries } from './compare.js';
import { sameEntry, type Entry } from './entry.js';

type Entries = ReadonlyMap<string, Entry>;

/**
 * Merges by entry. Where both sides changed a path, or made one name a file and a folder, the path is a
 * conflict, and the result holds ours. An edit beats a deletion, so that no content drops out unseen.
 */
export function mergeEntries(...given: readonly [base: Entries, ours: Entries, theirs: Entries]) {
  const [base, ours, theirs] = followMoves(...given);
  const merged = new Map<string, Entry>();
  const conflicts = new Set<string>();
  for (const path of new Set([...ours.keys(), ...theirs.keys()])) {
    const [before, mine, other] = [base.get(path), ours.get(path), theirs.get(path)];
    // Repacking changes an entry and not its version, so it gives way to any real change.
    let entry =
      sameEntry(mine, before) || (sameVersion(mine, before) && !sameVersion(other, before)) ? other : mine;
    if (!sameVersion(mine, before) && !sameVersion(other, before) && !sameVersion(mine, other)) {
      conflicts.add(path);
      entry ??= other;
    }
    if (entry) merged.set(path, entry);
  }
  const clashing = [...merged.keys()].flatMap((path) => {
    const files = ancestorsOf(path).filter((folder) => merged.has(folder));
    return files.length > 0 ? [path, ...files] : [];
  });
  for (const path of clashing) {
    conflicts.add(path);
    if (!ours.has(path)) merged.delete(path);
  }
  return { merged, conflicts };
}

/** The three versions, as if each asset that one side moved and the other edited had had its new name all along. */
export function followMoves(base: Entries, ours: Entries, theirs: Entries): [Entries, Entries, Entries] {
  const [byUs, byThem] = [movesOfEdited(base, ours, theirs), movesOfEdited(base, theirs, ours)];
  return [renamed(base, [...byUs, ...byThem]), renamed(ours, byThem), renamed(theirs, byUs)];
}

function movesOfEdited(base: Entries, mover: Entries, editor: Entries): [from: string, to: string][] {
  const isContested = (path: string) =>
    !mover.has(path) && editor.has(path) && !sameVersion(base.get(path), editor.get(path));
  if (![...base.keys()].some(isContested)) return [];
  const differences = compareEntries(base, mover);
  const gone = groupBy(
    differences.filter(({ kind }) => kind === 'renamed' || kind === 'removed'),
    ({ path, oldPath }) => base.get(oldPath ?? path)?.sha256,
  );
  const come = groupBy(
    differences.filter(({ kind }) => kind === 'renamed' || kind === 'added'),
    ({ path }) => mover.get(path)?.sha256,
  );
  return differences.flatMap(({ path: to, oldPath: from, oldSize }): [string, string][] => {
    if (from === undefined || !isContested(from) || editor.has(to)) return [];
    // Among files with the same bytes, only the name tells which went where.
    const isOnly =
      oldSize !== 0 &&
      gone.get(base.get(from)?.sha256)?.length === 1 &&
      come.get(mover.get(to)?.sha256)?.length === 1;
    return isOnly || posix.basename(from) === posix.basename(to) ? [[from, to]] : [];
  });
}

function renamed(entries: Entries, moves: [from: string, to: string][]): Entries {
  if (moves.length === 0) return entries;
  const result = new Map(entries);
  for (const [from, to] of moves) {
    setOrDelete(result, to, entries.get(from));
    result.delete(from);
  }
  return result;
}

/** Keeps what both sides have, and what either added. */
export function mergeSets(base: string[], ours: string[], theirs: string[]): string[] {
  const [before, mine, other] = [new Set(base), new Set(ours), new Set(theirs)];
  return [...new Set([...ours, ...theirs])].filter(
    (item) => !before.has(item) || (mine.has(item) && other.has(item)),
  );
}
