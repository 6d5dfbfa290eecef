import type { Filter } from '../../worktree/filter.js';
import type { WorkTree } from '../session/work-tree.js';

/** The rules' verdict, unless the user has evicted the asset or asked for it by name. */
export async function wantedHere(workTree: WorkTree): Promise<Filter> {
  const filter = await workTree.filter();
  return (path) => workTree.state.override(path) ?? filter(path);
}

/** Notes that the user has asked for these assets, so that they stay whatever the rules say. */
export async function keepHere(workTree: WorkTree, paths: string[]): Promise<void> {
  const filter = await workTree.filter();
  for (const path of paths) workTree.state.setOverride(path, filter(path) ? undefined : true);
}
