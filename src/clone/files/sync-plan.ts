import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { resolveCommit } from '../../git/commits.js';
import { findAutostash } from '../../git/in-progress.js';
import { filteredByLfs } from '../../git/lfs/pointers.js';
import { sameVersion } from '../../local/state.js';
import { sameEntry, type Entries } from '../../manifest/entry.js';
import type { Header } from '../../manifest/header.js';
import { ALL_COMMITS, entriesAt } from '../../manifest/history.js';
import { hashesOf, pathsOf } from '../../support/collections.js';
import { EVERY_PATH } from '../../worktree/filter.js';
import { inspect, type Asset } from '../assets/inspect.js';
import { isDeleted, type Renames } from '../assets/renames.js';
import { scanWorkTree } from '../assets/scan.js';
import { wantedHere } from '../assets/wanted.js';
import { saveVersions } from '../entries/last-name.js';
import { lastBroughtIn } from '../history/local-work.js';
import { toFailure, type Failure } from '../session/events.js';
import type { WorkTree } from '../session/work-tree.js';
import { withEntry, type Replaceable } from './restore.js';
import { entriesOnDisk, findUncommitted } from './uncommitted.js';

export interface SyncOptions {
  /** Only deal with the entries that differ from this commit's. */
  from?: string;
  /** False keeps the files whose entries have gone. */
  prune?: boolean;
  /** Also replace or remove edited files. */
  force?: boolean;
  /** Also sync each submodule that has a manifest. */
  recurseSubmodules?: boolean;
}

/** How a sync that nobody typed treats what the user has done by hand. */
export interface HookSyncOptions {
  /** The git command whose hook this is. */
  gitPid?: string;
  /** Deleted and moved files stay so, unless a deleted one's entry has changed. */
  keepsDeleted?: boolean;
  /** A version that was recorded and never committed stays, as an edit, if its entry is HEAD's again. */
  keepsRecorded?: boolean;
  /** Hears of the wanted assets whose files the user has deleted or moved. */
  onDeleted?: (paths: string[]) => void;
}

export interface SyncPlan {
  replace: Replaceable[];
  remove: Asset[];
  conflicts: string[];
  failures: Failure[];
  /** The paths that both git and the manifest have, with different content. */
  inBoth: string[];
  /** The assets that should be here, of those that were not clean. */
  wanted: string[];
  /** The wanted assets whose files the user has deleted. */
  deleted: string[];
  /** The moved files that are left alone, although their entries have changed. */
  renames: Renames;
  /** Whether it leaves nothing for a later sync. */
  isWhole: boolean;
}

export async function planSync(
  workTree: WorkTree,
  entries: Entries,
  unsettled: string[],
  { from, prune = true, force, keepsDeleted }: SyncOptions & HookSyncOptions,
): Promise<SyncPlan> {
  const { git, state } = workTree;

  const before = from === undefined ? undefined : await entriesBefore(workTree, from);
  for (const [path, entry] of before ?? [])
    if (!state.base(path) && !entries.has(path)) state.deduceBase(path, entry);
  const [inGit, isWanted] = await Promise.all([git.indexedPaths(), wantedHere(workTree)]);
  const plan: Pick<SyncPlan, 'replace' | 'remove' | 'conflicts' | 'failures'> = {
    replace: [],
    remove: [],
    conflicts: [],
    failures: [],
  };
  let isWhole = before === undefined && prune;

  const isAsset = (path: string) => entries.has(path) || state.isAmongPaths(path);
  const gits = [...inGit].filter(isAsset);
  // A clean file matters only if it is no longer wanted.
  const unwanted =
    (await workTree.filter()) === EVERY_PATH ? [] : state.paths().filter((path) => !isWanted(path));
  const former = [...(before?.keys() ?? [])].filter((path) => !entries.has(path));
  const ours = [...new Set([...unsettled, ...unwanted, ...former])].filter(
    (path) => isAsset(path) && !inGit.has(path),
  );
  const paths = ours.filter(
    (path) =>
      (isWanted(path) || state.base(path)) && !(before && sameEntry(before.get(path), entries.get(path))),
  );
  // A hook can run before git has saved the index that gives a file up.
  if (gits.some((path) => entries.has(path) && !existsSync(join(git.root, path)))) isWhole = false;
  const inBoth = await findInBoth(workTree, gits, entries);
  for (const asset of await inspect(workTree, paths, entries)) {
    const { path, entry, problem } = asset;
    const isExpendable = asset.state === 'stale' || asset.state === 'clean' || force;
    if (entry && isWanted(path)) {
      if (problem) plan.failures.push(toFailure(path, problem));
      else if (asset.state === 'clean') continue;
      else if (asset.state === 'missing' || isExpendable) plan.replace.push(withEntry(asset, entry));
      else if (asset.state === 'conflict') plan.conflicts.push(path);
    } else if (!asset.disk) {
      if (!problem || problem.code === 'unsafe-path') state.dropBase(path);
    } else if (isExpendable) {
      if (prune) plan.remove.push(asset);
    } else if (asset.state === 'conflict') plan.conflicts.push(path);
  }
  const deleted = plan.replace.filter((asset) => isDeleted(workTree, asset));
  const { staying, renames } = await findStaying(workTree, entries, keepsDeleted ? deleted : []);
  return {
    ...plan,
    replace: plan.replace.filter(({ path }) => !staying.has(path)),
    inBoth,
    wanted: paths.filter((path) => entries.has(path) && isWanted(path)),
    deleted: pathsOf(deleted),
    renames,
    isWhole,
  };
}

/** The deleted assets that are to stay so: those whose entries are as they were, and those that have only moved. */
async function findStaying(workTree: WorkTree, entries: Entries, deleted: Asset[]) {
  const staying = new Set(deleted.flatMap(({ path, base, entry }) => (sameVersion(base, entry) ? path : [])));
  if (staying.size === deleted.length) return { staying, renames: new Map<string, string>() };
  const { renames: all } = await scanWorkTree(workTree, entries, { paths: pathsOf(deleted) });
  const renames = new Map([...all].filter(([, from]) => !staying.has(from)));
  return { staying: new Set([...staying, ...renames.values()]), renames };
}

/** Of git's files, those that are not what their entries name. Git wrote them, so no base of theirs holds. */
async function findInBoth(workTree: WorkTree, paths: string[], entries: Entries): Promise<string[]> {
  const { git, state } = workTree;
  const inBoth = paths.filter((path) => entries.has(path));
  const pointers = await filteredByLfs(git, inBoth);
  const isGits = (path: string) => !pointers.has(path);
  const forget = () =>
    paths
      .filter(isGits)
      .forEach((path) => (state.base(path) ?? state.incoming(path)) && state.dropBase(path));
  forget();
  const assets = await inspect(workTree, inBoth.filter(isGits), entries);
  forget();
  return pathsOf(assets.filter(({ state: verdict }) => verdict === 'conflict'));
}

/** Keeps files that were tracked and never committed, and gives a name to such versions before they are replaced. */
export async function protectUncommitted(
  workTree: WorkTree,
  header: Header | undefined,
  plan: SyncPlan,
  { keepsRecorded }: HookSyncOptions,
): Promise<void> {
  const { git, state } = workTree;
  const uncommitted = await findUncommitted(workTree, [...plan.replace, ...plan.remove]);
  if (uncommitted.size === 0) return;
  const isUncommitted = ({ path }: Asset) => uncommitted.has(path);

  // Git is about to bring back what it has put away by itself.
  const stashed = await entriesAt(git, await findAutostash(git));
  const committed = await entriesAt(git, keepsRecorded ? 'HEAD' : undefined);
  const isStashed = ({ path, disk }: Asset) => disk && disk.sha256 === stashed.get(path)?.sha256;
  const edits = new Set(
    plan.replace.filter((asset) => isUncommitted(asset) && sameEntry(asset.entry, committed.get(asset.path))),
  );
  for (const { path, entry } of edits) state.setBase(path, entry);
  const hint = 'to discard one, run `s3lfs restore PATH`';
  workTree.note(pathsOf(edits), 'no longer staged, and kept as edits', hint);
  plan.replace = plan.replace.filter((asset) => !isStashed(asset) && !edits.has(asset));
  plan.remove = plan.remove.filter((asset) => !isStashed(asset));

  const message = 'replacing versions that were added and never committed';
  const undone = plan.replace.filter(isUncommitted);
  // A file that has moved was committed under another path.
  const named = await lastBroughtIn(git, ALL_COMMITS, hashesOf(entriesOnDisk(undone).values()));
  const unnamed = undone.filter(({ disk }) => !named.has(disk?.sha256 ?? ''));
  if (header) await saveVersions(workTree, header, entriesOnDisk(unnamed), message);
  const kept = new Set(pathsOf(plan.remove.filter((asset) => !asset.entry && isUncommitted(asset))));
  for (const path of kept) state.forget(path);
  workTree.note(kept, 'no longer tracked, and kept because no commit has them');
  plan.remove = plan.remove.filter(({ path }) => !kept.has(path));
}

async function entriesBefore({ git }: WorkTree, revision: string): Promise<Entries> {
  // A hook is given zeros as the commit before a clone.
  return entriesAt(git, /^0{40,}$/.test(revision) ? undefined : await resolveCommit(git, revision));
}
