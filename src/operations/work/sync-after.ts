import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { mergeShards } from '../../clone/entries/merge-shards.js';
import { syncWorkTree, withFilled, type SyncResult } from '../../clone/files/sync.js';
import { fillPointers } from '../../clone/lfs/fill.js';
import type { Context } from '../../clone/session/context.js';
import { withManifest } from '../../clone/session/session.js';
import { hasDeclined } from '../../local/declined.js';
import { toError } from '../../support/errors.js';
import { SHARD_FOLDER } from '../../worktree/own-files.js';

/** Brings assets up to date after a git command, even one that has stopped half-way, at a conflict. */
export async function syncAfter(context: Context, command: Promise<unknown>): Promise<SyncResult> {
  const failure = await command.then(() => undefined, toError);
  try {
    if (existsSync(join(context.git.root, SHARD_FOLDER))) await withManifest(context, mergeShards, []);
    const result = await syncWorkTree(context, { keepsDeleted: true, gitPid: '' });
    if (!failure) return result;
  } catch (error) {
    if (!failure) throw error;
  }
  throw failure;
}

/** The same, and then Git LFS's files that are still pointers. */
export async function syncAndFill(context: Context, command: Promise<unknown>): Promise<SyncResult> {
  const result = await syncAfter(context, command);
  return hasDeclined(context.git) ? result : withFilled(result, await fillPointers(context));
}
