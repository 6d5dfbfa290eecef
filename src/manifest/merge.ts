import { ancestorsOf } from '../git/ignore-rules.js';
import { sameEntry, type Entry } from './entry.js';
import { sameVersion } from '../local/state.js';

type Entries = ReadonlyMap<string, Entry>;

/**
 * Merges by entry. Where both sides changed a path, or made one name a file and a folder, the path is a
 * conflict, and the result holds ours. An edit beats a deletion, so that no content drops out unseen.
 */
export function mergeEntries(base: Entries, ours: Entries, theirs: Entries) {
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

/** Keeps what both sides have, and what either added. */
export function mergeSets(base: string[], ours: string[], theirs: string[]): string[] {
  const [before, mine, other] = [new Set(base), new Set(ours), new Set(theirs)];
  return [...new Set([...ours, ...theirs])].filter(
    (item) => !before.has(item) || (mine.has(item) && other.has(item)),
  );
}
