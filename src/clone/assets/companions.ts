import { ancestorsOf } from '../../git/ignore-rules.js';
import { endsOf } from '../../manifest/compare.js';
import { groupBy } from '../../support/collections.js';
import type { Filter } from '../../worktree/filter.js';
import { Sidecars } from '../../worktree/sidecars.js';
import type { ChangedPath } from './changes.js';

/**
 * The changed paths that `isChosen` names, with those that must be in the same commit:
 * - the other end of a move;
 * - a file's or a folder's sidecars;
 * - where a path comes or goes, the sidecars of its folders that come or go too;
 * - the file of a sidecar, where both come or go.
 */
export function withCompanions(
  changes: Pick<ChangedPath, 'path' | 'oldPath' | 'state'>[],
  sidecars: Sidecars,
  isChosen: Filter,
): Set<string> {
  const byEnd = new Map(changes.flatMap((change) => endsOf(change).map((path) => [path, change] as const)));
  const byOwner = groupBy(byEnd.keys(), (path) => sidecars.ownerOf(path));
  const comesOrGoes = (path: string) => ['new', 'moved', 'deleted'].includes(byEnd.get(path)?.state ?? '');
  const found = new Set([...byEnd.keys()].filter(sidecars.widen(isChosen)));
  // A set's iterator also visits what is added meanwhile.
  for (const path of found) {
    const related = [...endsOf(byEnd.get(path) ?? { path }), ...(byOwner.get(path) ?? [])];
    const inFolders = ancestorsOf(path).flatMap((folder) => byOwner.get(folder) ?? []);
    if (comesOrGoes(path)) related.push(...[...inFolders, sidecars.ownerOf(path) ?? ''].filter(comesOrGoes));
    for (const each of related) found.add(each);
  }
  return found;
}
