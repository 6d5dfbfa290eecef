import { posix } from 'node:path';
import { sameVersion } from '../local/state.js';
import { compareText } from '../support/text.js';
import { isAboutTheSize, Pairing } from '../worktree/pairing.js';
import { withoutShared } from './entry-map.js';
import type { Entry } from './entry.js';

export interface Difference {
  kind: 'added' | 'changed' | 'renamed' | 'removed';
  path: string;
  /** Where a renamed asset was. */
  oldPath?: string;
  oldSize?: number;
  size?: number;
}

type Entries = ReadonlyMap<string, Entry>;

/** `renames` gives the old path of each asset that is known to have moved. Other moves are told by content, or by name and size. */
export function compareEntries(
  earlier: Entries,
  later: Entries,
  renames = new Map<string, string>(),
): Difference[] {
  const [before, after] = withoutShared(earlier, later);
  const changed: [string, Entry][] = [];
  for (const [path, entry] of after) if (!sameVersion(before.get(path), entry)) changed.push([path, entry]);
  const added = changed.flatMap(([path]) => (before.has(path) ? [] : path));
  const hasGone = before.size + added.length > after.size;
  const gone = new Set(hasGone ? [...before.keys()].filter((path) => !after.has(path)) : []);
  const known = [...renames].filter(([to, from]) => !before.has(to) && gone.has(from));
  const pairs = new Pairing(gone, added, known);
  const hashOf = (path: string) => (before.get(path) ?? after.get(path))?.sha256;
  pairs.byContent(hashOf);
  pairs.bySidecars([...pairs.origins].filter(([to, from]) => hashOf(to) === hashOf(from)));
  pairs.by((path) => posix.basename(path), {
    onlyUnique: true,
    fit: (from, to) => isAboutTheSize(before.get(from)?.size ?? 1, after.get(to)?.size ?? 1),
  });

  const differences: Difference[] = [];
  for (const [path, entry] of changed) {
    const oldPath = pairs.origins.get(path);
    const kind = before.has(path) ? 'changed' : oldPath === undefined ? 'added' : 'renamed';
    differences.push({ kind, path, oldPath, oldSize: before.get(oldPath ?? path)?.size, size: entry.size });
  }
  for (const path of pairs.gone) differences.push({ kind: 'removed', path, oldSize: before.get(path)?.size });
  return differences.sort((a, b) => compareText(a.path, b.path));
}

/** A difference's path, and for a rename the old one too. */
export function endsOf({ path, oldPath }: Pick<Difference, 'path' | 'oldPath'>): string[] {
  return oldPath === undefined ? [path] : [oldPath, path];
}
