import { isPassingThrough } from '../git/in-progress.js';
import { MANIFEST_PATHS } from '../worktree/own-files.js';
import type { Context } from '../clone/session/session.js';
import { sync, type SyncResult } from '../operations/assets/sync.js';
import type { HookCall } from './idle.js';

/** Brings assets up to date after git has changed the work tree, unless it is about to do so again. */
export async function afterChange(
  context: Context,
  { name, gitPid = '' }: HookCall,
): Promise<SyncResult | undefined> {
  if (name !== 'post-rewrite' && (await isPassingThrough(context.git, MANIFEST_PATHS))) return undefined;
  return sync(context, { gitPid });
}
