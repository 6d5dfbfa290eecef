import { fileRule } from '../../git/ignore-rules.js';
import { hideLocally } from '../../worktree/ignore-file.js';
import type { Asset } from '../assets/inspect.js';
import { type Failure, toFailure } from '../session/events.js';
import type { WorkTree } from '../session/work-tree.js';
import { Writer } from './writer.js';

/** Takes the assets' files out of the work tree, and gives the paths that now have none. */
export function removeFiles(
  workTree: WorkTree,
  assets: Asset[],
  failures: Failure[],
  options?: { toCache: boolean },
): Promise<string[]> {
  if (assets.length === 0) return Promise.resolve([]);
  return Writer.use(workTree, assets, async (writer) => {
    const removed: string[] = [];
    for (const asset of assets) {
      try {
        if (asset.disk) await writer.remove(asset, options);
        removed.push(asset.path);
      } catch (error) {
        workTree.scheduler.signal.throwIfAborted();
        failures.push(toFailure(asset.path, error));
      }
    }
    const rules = new Set(removed.map(fileRule));
    if (rules.size > 0) hideLocally(workTree.git, (hidden) => hidden.filter((rule) => !rules.has(rule)));
    return removed;
  });
}
