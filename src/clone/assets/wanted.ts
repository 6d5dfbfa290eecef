import { hasDeclined } from '../../local/declined.js';
import type { Filter } from '../../worktree/filter.js';
import type { WorkTree } from '../session/work-tree.js';

/** The rules' verdict, unless the user has evicted the asset or asked for it by name. */
export async function wantedHere(workTree: WorkTree): Promise<Filter> {
  const [filter, isDeclined, { state }] = [await workTree.filter(), hasDeclined(workTree.git), workTree];
  return (path) => state.override(path) ?? (filter(path) && !(isDeclined && !state.base(path)));
}

/** Notes that the user has asked for these assets, so that they stay whatever the rules say. */
export async function keepHere(workTree: WorkTree, paths: string[]): Promise<void> {
  const [filter, isDeclined] = [await workTree.filter(), hasDeclined(workTree.git)];
  for (const path of paths) workTree.state.setOverride(path, filter(path) && !isDeclined ? undefined : true);
}
