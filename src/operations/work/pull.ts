import { inspect } from '../../clone/assets/inspect.js';
import { isEdited } from '../../clone/assets/judge.js';
import { isDeleted } from '../../clone/assets/renames.js';
import { scanWorkTree } from '../../clone/assets/scan.js';
import { keepingStaged } from '../../clone/entries/staging.js';
import { nothingSynced, type SyncResult } from '../../clone/files/sync.js';
import { setWriteAccess } from '../../clone/locks/write-access.js';
import { inTeamStore, tryFetchLocks } from '../../clone/remote/clone-locks.js';
import type { Context } from '../../clone/session/context.js';
import type { Failure } from '../../clone/session/events.js';
import { warnOfDisplacedHooks } from '../../clone/session/hook-check.js';
import { RemoteStore } from '../../clone/session/remote-store.js';
import { withManifest } from '../../clone/session/session.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import { type GitOptions, runForUser } from '../../git/attached.js';
import { fetchedToMerge } from '../../git/hooks/incoming.js';
import { sameVersion } from '../../local/state.js';
import type { Entry } from '../../manifest/entry.js';
import { changesSinceFork, entriesAt } from '../../manifest/history.js';
import type { Manifest } from '../../manifest/manifest.js';
import { findManifest, hasManifest } from '../../manifest/manifest-file.js';
import { isManifestUncommitted } from '../../manifest/stage.js';
import { syncAfter } from './sync-after.js';

export interface PullOptions extends GitOptions {
  /** A remote, and then its branches. By default, the upstream branch. */
  from?: string[];
}

/** `git pull`, and then a sync. If an incoming version meets an edit, nothing is pulled, and `failures` names the files. */
export async function pull(context: Context, options: PullOptions): Promise<SyncResult> {
  const { git, cwd } = context;
  const { from = [], gitArguments = [], interactive } = options;
  const run = (args: string[]) => runForUser(args, { cwd, root: git.root, interactive });
  if (!hasManifest(git.root)) return syncAfter(context, run(['pull', ...gitArguments, '--', ...from]));
  await warnOfDisplacedHooks(context);
  const quiet = gitArguments.filter((each) => each === '--quiet');
  await run(['fetch', ...quiet, '--no-recurse-submodules', '--', ...from]);

  const failures = await withManifest(context, findClashes);
  if (failures.length > 0) return { ...nothingSynced(), failures };
  // What is recorded and not committed would stop git, for which the manifest is one file.
  const isDirty = await isManifestUncommitted(git, '--untracked-files=no');
  const merge = () => run(['pull', ...(isDirty ? ['--autostash'] : []), ...gitArguments, '--', ...from]);
  const result = await syncAfter(context, keepingStaged(git, merge));
  const manifest = await findManifest(git);
  if (manifest) await inTeamStore(context, manifest.header, (_, remote) => refreshLocks(remote, manifest));
  return result;
}

async function findClashes(workTree: WorkTree, { entries }: Manifest): Promise<Failure[]> {
  const { git } = workTree;
  const incoming = new Map<string, Entry | undefined>();
  for (const tip of fetchedToMerge(git.gitDir))
    for (const { path, before, after } of await changesSinceFork(git, 'HEAD', tip))
      if (!sameVersion(before, after)) incoming.set(path, after);
  if (incoming.size === 0) return [];
  const [committed, inGit] = await Promise.all([entriesAt(git, 'HEAD'), git.indexedPaths()]);
  const paths = [...incoming.keys()].filter((path) => !inGit.has(path));
  const assets = await inspect(workTree, paths, entries);
  const hasDeleted = assets.some((asset) => isDeleted(workTree, asset));
  const renames = hasDeleted ? (await scanWorkTree(workTree, entries)).renames : new Map<string, string>();
  const moved = new Map(
    (await inspect(workTree, [...renames.keys()], entries)).map((asset) => [renames.get(asset.path), asset]),
  );
  return assets.flatMap((asset) => {
    const { entry, base } = asset;
    const { path, disk } = moved.get(asset.path) ?? asset;
    const hasEdit = path === asset.path ? isEdited(asset) : disk?.sha256 !== base?.sha256;
    const isRecorded = !sameVersion(entry, committed.get(asset.path));
    if (!(hasEdit || isRecorded) || sameVersion(hasEdit ? disk : entry, incoming.get(asset.path))) return [];
    const ways = ['commit yours with `s3lfs commit -m MESSAGE PATH`, and choose in the merge'];
    if (isRecorded) ways.push('unstage it with `s3lfs restore --staged PATH`');
    else ways.push(entries.has(path) ? 'discard it with `s3lfs restore PATH`' : 'move it away');
    const message = 'nothing was pulled, because an incoming version meets your edit';
    return { path, code: 'edited', message, hint: ways.join(', or ') };
  });
}

/** So that `status` and commits know of locks. A clone that has never met one does not ask. */
async function refreshLocks(remote: RemoteStore, { entries }: Manifest): Promise<void> {
  const { workTree } = remote;
  if (!workTree.settings.lockable?.length && workTree.seenLocks.list().size === 0) return;
  if (await tryFetchLocks(remote)) await setWriteAccess(workTree, entries.keys());
}
