import { statSync } from 'node:fs';
import { REMOTES_REFS, remotesOf } from '../../git/whole-history.js';
import { isRecording } from '../../local/recording.js';
import { ALL_COMMITS } from '../../manifest/history.js';
import { ifPossible, toError } from '../../support/errors.js';
import { findUnpublished, lastBroughtIn } from '../history/local-work.js';
import { emitWarning } from '../session/events.js';
import type { WorkTree } from '../session/work-tree.js';

// A local copy may go only if nothing names it, or if it can be had again for as long as something does. A cleanup
// elsewhere sees only pushed commits, so the bucket alone is no such place for a version that they do not name.

/** With no remote, nothing is ever pushed, and copies would be kept for ever. Claims guard such a clone's work. */
export function keepsUnpublished({ git }: WorkTree): boolean {
  return remotesOf(git).length > 0;
}

/** For a snapshot whose content the bucket now has. */
export function releaseSnapshot(workTree: WorkTree, sha256: string): void {
  const { snapshots, cache } = workTree;
  snapshots.moveTo(sha256, keepsUnpublished(workTree) ? snapshots.kept : cache);
  trimLater(workTree);
}

/** Has the cache brought within its limit when the operation ends. */
export function trimLater(workTree: WorkTree): void {
  workTree.finalizers.add(trimIfFull);
}

/** For a full disk: empties the cache if it lies there, and gives whether that freed anything. */
export async function makeRoom(workTree: WorkTree): Promise<boolean> {
  const { cache, git } = workTree;
  const [disk, ...full] = [cache.folder, git.root, git.commonDir].map((folder) =>
    ifPossible(() => statSync(folder).dev),
  );
  const before = full.includes(disk) ? cache.bytes() : 0;
  if (before > 0) await trimLocalCopies(workTree, 0);
  return cache.bytes() < before;
}

async function trimIfFull(workTree: WorkTree): Promise<void> {
  const { cache, snapshots } = workTree;
  if (cache.isShared || cache.bytes() + snapshots.kept.bytes() > cache.limit)
    await trimLocalCopies(workTree, cache.limit);
}

/**
 * Sorts every copy anew: snapshots that nothing names, and kept copies that have been pushed, go to the cache. Then it
 * deletes the least recently used of the cache until the rest fit in `limit`, and keeps those that only this clone
 * names. Gives what only this clone names, or undefined if that cannot be told, in which case nothing goes.
 */
export async function trimLocalCopies(
  workTree: WorkTree,
  limit = workTree.cache.limit,
  published = REMOTES_REFS,
): Promise<Set<string> | undefined> {
  const { git, cache, snapshots } = workTree;
  const [pending, kept] = [[...snapshots.list().keys()], [...snapshots.kept.list().keys()]];
  if (isRecording(git)) return undefined;
  let unpublished: Set<string>, unnamed: string[];
  try {
    unpublished = await findUnpublished(git, published);
    const candidates = pending.filter((sha256) => !unpublished.has(sha256));
    const named = await lastBroughtIn(git, ALL_COMMITS, candidates);
    unnamed = candidates.filter((sha256) => !named.has(sha256));
  } catch (error) {
    const { message, hint } = toError(error);
    emitWarning(workTree, `kept every local copy, since it is not clear which are needed: ${message}`, hint);
    return undefined;
  }
  if (isRecording(git)) return undefined;
  const mustStay = (sha256: string) => keepsUnpublished(workTree) && unpublished.has(sha256);
  for (const sha256 of unnamed) snapshots.moveTo(sha256, cache);
  for (const sha256 of kept) if (!mustStay(sha256)) snapshots.kept.moveTo(sha256, cache);
  // Other clones trim a shared cache too, and know nothing of this one's work.
  for (const sha256 of cache.isShared ? unpublished : []) {
    const file = cache.find(sha256);
    if (file === undefined || !mustStay(sha256) || snapshots.find(sha256)) continue;
    await snapshots.keepCopy(file, sha256).catch((error: unknown) => {
      const message = `only the shared cache has the unpushed version ${sha256}: ${toError(error).message}`;
      emitWarning(workTree, message, 'publish it with `git push`');
    });
  }
  let total = cache.bytes();
  for (const [sha256, size] of cache.list()) {
    if (total <= limit && limit > 0) break;
    if (mustStay(sha256) && !snapshots.find(sha256) && !snapshots.kept.find(sha256))
      cache.moveTo(sha256, snapshots.kept);
    else cache.drop(sha256);
    total -= size;
  }
  return unpublished;
}
