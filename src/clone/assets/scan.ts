import { join } from 'node:path';
import { Git } from '../../git/git.js';
import { filteredByLfs } from '../../git/lfs/pointers.js';
import { gitStatus, type StatusLine } from '../../git/status.js';
import { StatIndex } from '../../local/stat-index.js';
import type { Entries } from '../../manifest/entry.js';
import { awaitedLater, once } from '../../support/async.js';
import { pathsOf } from '../../support/collections.js';
import type { Filter } from '../../worktree/filter.js';
import { isManifestPath } from '../../worktree/own-files.js';
import type { WorkTree } from '../session/work-tree.js';
import { hashesOnDisk, inspect, type Asset } from './inspect.js';
import { isEdited } from './judge.js';
import { findNewFiles, type NewFiles } from './new-files.js';
import { findRenames, isDeleted, type Renames } from './renames.js';
import { findUnsettled, possiblyChanged } from './unsettled.js';

/** What has been done to the files, and the work tree's manifest does not say yet. */
export interface Work {
  /** With those in conflict, those that cannot be read, and files in the place of git's links. */
  edited: Asset[];
  renames: Renames;
  deleted: string[];
  added: string[];
  /** Those of `added` that the user's own rules ignore. */
  ignored: Set<string>;
  /** What is hidden, and is for git to keep. */
  forGit: string[];
}

/** All that has changed in a work tree, whoever holds the file. */
export interface Scan extends Work {
  /** The verdict on each path that was looked at and is not surely clean. */
  assets: Asset[];
  /** What s3lfs's rules hide and has no entry, before moves are told from new files. */
  hidden: NewFiles;
  /** What git sees of changes: to its own files, to Git LFS's, and new ones. It asks git when it is first called. */
  inGit: () => Promise<GitChange[]>;
  isManifestChanged: () => Promise<boolean>;
}

export interface GitChange extends StatusLine {
  holder: 'git' | 'lfs';
}

export interface ScanOptions {
  /** The assets to look at; by default, all, and `withFormer` those too whose entries have gone. */
  paths?: string[];
  withFormer?: boolean;
  /** Where to look for new files; by default, everywhere. */
  within?: string[];
  /** What the caller has started already. */
  index?: StatIndex;
  lines?: Promise<StatusLine[]>;
}

/** The one scan for changes. It looks at the assets while git looks for new files. */
export async function scanWorkTree(
  workTree: WorkTree,
  entries: Entries,
  { paths, withFormer = false, within, ...started }: ScanOptions = {},
): Promise<Scan> {
  const { git, state } = workTree;
  const checking = awaitedLater(
    paths ? possiblyChanged(workTree, paths, entries) : findUnsettled(workTree, entries, started.index),
  );
  // The check makes the index if there is none.
  const index =
    started.index ??
    (await StatIndex.open(git, state)) ??
    (await checking.then(() => StatIndex.open(git, state)));
  const findNew = (places?: string[]) =>
    findNewFiles(workTree, entries, (path) => state.isAmongPaths(path), { index, within: places });
  const finding = awaitedLater(findNew(within));
  const isAsset = (path: string) => entries.has(path) || (withFormer && state.isAmongPaths(path));
  const assets = await inspect(workTree, paths ? await checking : (await checking).filter(isAsset), entries);
  const gone = pathsOf(assets.filter((asset) => isDeleted(workTree, asset)));
  // A file may have moved anywhere.
  const hidden = await (within && gone.length > 0 ? findNew() : finding);
  const renames = await findRenames(workTree, entries, gone, hidden);
  const origins = new Set(renames.values());
  const purged = await findPurged(workTree, hidden.files);
  const lines = once(() => started.lines ?? gitStatus(git));
  return {
    assets,
    hidden,
    edited: [...assets, ...(await inspect(workTree, hidden.replacing, entries))].filter(
      (asset) => isEdited(asset) || asset.problem,
    ),
    renames,
    deleted: gone.filter((path) => !origins.has(path)),
    added: hidden.files.filter(
      (path) => !renames.has(path) && !purged.has(path) && !hidden.replacing.includes(path),
    ),
    ignored: hidden.ignored,
    forGit: hidden.forGit,
    inGit: once(async () => withHolders(git, await lines())),
    isManifestChanged: async () => (await lines()).some(({ path }) => isManifestPath(path)),
  };
}

/** A purge leaves its files on disk. */
async function findPurged(workTree: WorkTree, paths: string[]): Promise<Set<string>> {
  const { git, purgedHere, settings } = workTree;
  const old = settings.allowPurged
    ? []
    : paths.filter((path) => purgedHere.mayHaveLeft(join(git.root, path)));
  const hashed = await hashesOnDisk(workTree, old);
  return new Set(pathsOf(hashed.filter(({ sha256 = '' }) => purgedHere.list().has(sha256))));
}

async function withHolders(git: Git, all: StatusLine[]): Promise<GitChange[]> {
  const lines = all.filter(({ path }) => !isManifestPath(path));
  const inLfs = await filteredByLfs(git, pathsOf(lines));
  return lines.map((line) => ({ ...line, holder: inLfs.has(line.path) ? 'lfs' : 'git' }));
}

/** The part of `work` that is about chosen paths. Either end of a move chooses it. */
export function partOf(work: Work, isChosen: Filter): Work {
  return {
    edited: work.edited.filter(({ path }) => isChosen(path)),
    renames: new Map([...work.renames].filter((ends) => ends.some(isChosen))),
    deleted: work.deleted.filter(isChosen),
    added: work.added.filter(isChosen),
    ignored: work.ignored,
    forGit: work.forGit.filter(isChosen),
  };
}

export function pathsIn({ edited, renames, deleted, added, forGit }: Work): string[] {
  return [...pathsOf(edited), ...[...renames].flat(), ...deleted, ...added, ...forGit];
}
