import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { mergeShards } from '../clone/entries/merge-shards.js';
import { excludeUnignoredAssets, repairManifest } from '../clone/entries/repair-manifest.js';
import { syncWorkTree, type SyncResult } from '../clone/files/sync.js';
import { setAllWriteAccess } from '../clone/locks/write-access.js';
import type { Context } from '../clone/session/context.js';
import { isForLfsOnly } from '../clone/session/hook-check.js';
import { Session } from '../clone/session/session.js';
import type { WorkTree } from '../clone/session/work-tree.js';
import { Git } from '../git/git.js';
import { findFreshMerge } from '../git/hooks/fresh-merge.js';
import { intentOfGit, isS3lfsInCharge } from '../git/hooks/intent.js';
import { IGNORE_FILE } from '../git/ignore-rules.js';
import { isPassingThrough } from '../git/in-progress.js';
import { workTreeFile } from '../local/files.js';
import { State } from '../local/state.js';
import { findManifest, readManifest } from '../manifest/manifest-file.js';
import { stageManifest, stageRules } from '../manifest/stage.js';
import { MANIFEST_PATHS, SHARD_FOLDER } from '../worktree/own-files.js';
import type { HookCall } from './call.js';
import { isInSync } from './idle.js';
import { LockableMark } from './lockable-mark.js';
import { tellWhatStayed } from './what-stayed.js';

/** Brings assets up to date after git has changed the work tree, unless it is about to do so again. */
export async function afterChange(context: Context, call: HookCall): Promise<SyncResult | undefined> {
  const { git } = context;
  const { name, args, gitPid = '' } = call;
  const intent = intentOfGit();
  let result: SyncResult | undefined;
  let hasDeleted: boolean | undefined;
  if (isS3lfsInCharge(git.root))
    await inSession(context, async (session) => excludeUnignoredAssets(session, await readManifest(git)));
  else if (args[0] !== 'stash') {
    if (name !== 'post-rewrite' && (await isPassingThrough(git, MANIFEST_PATHS))) return undefined;
    const lockables = new LockableMark(git, new State(git));
    const isDue = await lockables.isDue(call);
    if (await staysAsItIs(git, call, isDue)) {
      if (isDue) await Session.run(context, {}, setAllWriteAccess);
      lockables.write();
      return undefined;
    }
    if (existsSync(join(git.root, SHARD_FOLDER))) await inSession(context, mergeShards);
    const keepsDeleted = intent !== 'discard';
    const keepsRecorded = keepsDeleted && name === 'post-checkout' && args[0] === '0';
    const onDeleted = (paths: string[]) => (hasDeleted = paths.length > 0);
    result = await syncWorkTree(context, { gitPid, keepsDeleted, keepsRecorded, onDeleted });
    lockables.write();
  }
  if (name === 'post-merge' && existsSync(workTreeFile(git, 'unmended')))
    await inSession(context, repairMerge);
  if (!isS3lfsInCharge(git.root)) await tellWhatStayed(context, intent, gitPid, hasDeleted);
  return result;
}

/** Whether the assets need no sync. The hook may be running only because lockable files are due. */
async function staysAsItIs(git: Git, call: HookCall, areLockablesDue: boolean): Promise<boolean> {
  if (isForLfsOnly(git) && (await findManifest(git))?.entries.size !== 0) return true;
  return areLockablesDue && !existsSync(workTreeFile(git, 'unmended')) && isInSync(git, new State(git), call);
}

async function inSession(context: Context, work: (workTree: WorkTree) => Promise<void>): Promise<void> {
  const header = (await findManifest(context.git, []))?.header;
  if (header) await Session.run(context, header, work);
}

/** Mends the commit that a merge has just made. Any other is left to the next commit. */
async function repairMerge(workTree: WorkTree): Promise<void> {
  const { git } = workTree;
  const merge = await findFreshMerge(git);
  const records = [...MANIFEST_PATHS, IGNORE_FILE];
  if (!merge || (await git.run(['ls-files', '--modified', '--others', '--', ...records])) !== '') return;
  if (!(await repairManifest(workTree, await readManifest(git)))) return;
  await stageManifest(git);
  await stageRules(git);
  await merge.amend();
}
