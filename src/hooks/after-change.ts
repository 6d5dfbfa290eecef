import { existsSync } from 'node:fs';
import { join } from 'node:path';
import {
  excludeUnignoredAssets,
  mergeDeletedShards,
  repairManifest,
} from '../clone/entries/repair-manifest.js';
import { type SyncResult, syncWorkTree } from '../clone/files/sync.js';
import type { Context } from '../clone/session/context.js';
import { Session } from '../clone/session/session.js';
import type { WorkTree } from '../clone/session/work-tree.js';
import { findFreshMerge } from '../git/hooks/fresh-merge.js';
import { intentOfGit, isS3lfsInCharge } from '../git/hooks/intent.js';
import { IGNORE_FILE } from '../git/ignore-rules.js';
import { isPassingThrough } from '../git/in-progress.js';
import { workTreeFile } from '../local/files.js';
import { findManifest, readManifest } from '../manifest/manifest-file.js';
import { stageManifest, stageRules } from '../manifest/stage.js';
import { MANIFEST_PATHS, SHARD_FOLDER } from '../worktree/own-files.js';
import type { HookCall } from './idle.js';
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
    if (existsSync(join(git.root, SHARD_FOLDER))) await inSession(context, mergeDeletedShards);
    const keepsDeleted = intent !== 'discard';
    const keepsRecorded = keepsDeleted && name === 'post-checkout' && args[0] === '0';
    const onDeleted = (paths: string[]) => (hasDeleted = paths.length > 0);
    result = await syncWorkTree(context, { gitPid, keepsDeleted, keepsRecorded, onDeleted });
  }
  if (name === 'post-merge' && existsSync(workTreeFile(git, 'unmended')))
    await inSession(context, repairMerge);
  if (!isS3lfsInCharge(git.root)) await tellWhatStayed(context, intent, gitPid, hasDeleted);
  return result;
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
