import { rangesOf } from '../../bucket/ranges-of.js';
import { hashFiles } from '../../engine/hash-files.js';
import { findCommit } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { filteredByLfs, pointerIn } from '../../git/lfs/pointers.js';
import { stampOf, type Stamp } from '../../local/stamp.js';
import { sameVersion, type Version } from '../../local/state.js';
import type { Entries, Entry } from '../../manifest/entry.js';
import { findInHistory } from '../../manifest/history.js';
import { MAX_CONTENT_SIZE, pastSizeLimit } from '../../store/index.js';
import { totalSize } from '../../support/collections.js';
import { changedWhileRead, S3lfsError, toError } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import { flushAll } from '../../support/flush.js';
import { fileOf, PathGuard } from '../../worktree/path-guard.js';
import { collisionError } from '../../worktree/spelling.js';
import type { WorkTree } from '../session/work-tree.js';
import { judge, type AssetState } from './judge.js';
import { findColliding, modesCount } from './clean-test.js';
import { possiblyChanged } from './unsettled.js';

/** A path, with what the manifest and a glance at the disk say of it. */
export interface FileStat {
  path: string;
  file: string;
  entry?: Entry;
  /** Absent unless a regular file is there. */
  stamp?: Stamp;
  size: number;
  /** The file's hash, where that is known without reading it. */
  sha256?: string;
  /** Of the bytes that were hashed, for a file that is about to be uploaded. */
  readChecksum?: string;
  /** Why nothing can be done with this path. */
  problem?: S3lfsError;
}

export interface Asset extends Omit<FileStat, 'stamp' | 'sha256'> {
  state: AssetState;
  base?: Version;
  /** `runs` is the file's own executable bit, which `executable` leaves out where the entry has no say in it. */
  disk?: Version & { size: number; stamp: Stamp; runs: boolean };
  /** Whether the file was taken to be unchanged from its size and times, without being read. */
  isUnread?: boolean;
}

/** How many paths are worked on at once, which bounds the memory that a large work tree takes. */
export const PATHS_AT_ONCE = 50_000;

/** Like `inspect`, without the paths that are surely clean. */
export async function inspectChanged(workTree: WorkTree, paths: string[], entries: Entries) {
  return inspect(workTree, await possiblyChanged(workTree, paths, entries), entries);
}

export async function inspect(workTree: WorkTree, paths: string[], entries: Entries): Promise<Asset[]> {
  const assets: Asset[][] = [];
  for (const stats of statFiles(workTree, paths, entries)) assets.push(await classifyFiles(workTree, stats));
  return assets.flat();
}

/** Each path with its file's hash, if it has a file. Unlike `inspect`, it judges nothing. */
export async function hashesOnDisk(workTree: WorkTree, paths: string[]): Promise<FileStat[]> {
  const stats = [...statFiles(workTree, paths, new Map())].flat();
  await readHashes(workTree, stats.filter(needsHash));
  return stats;
}

/**
 * Looks at paths without reading any file, and gives what it sees a part at a time. `isPacked` says whether a path's
 * next version would go in the packed layout, which limits its size.
 */
export function* statFiles(
  workTree: WorkTree,
  paths: string[],
  entries: Entries,
  isPacked = (entry?: Entry) => entry?.size !== undefined,
): Generator<FileStat[]> {
  if (paths.length === 0) return;
  const colliding = findColliding(workTree, paths, entries);
  for (const { start, length } of rangesOf(paths.length, PATHS_AT_ONCE))
    yield statBatch(workTree, paths.slice(start, start + length), entries, colliding, isPacked);
}

function statBatch(
  workTree: WorkTree,
  paths: string[],
  entries: Entries,
  colliding: Set<string>,
  isPacked: (entry?: Entry) => boolean,
): FileStat[] {
  const { git, state } = workTree;
  const guard = new PathGuard(git);
  const stats = paths.map((path): FileStat => {
    const stat: FileStat = { path, file: fileOf(git, path), entry: entries.get(path), size: 0 };
    try {
      stat.problem = colliding.has(path) ? collisionError() : guard.problem(path);
      const stats = stat.problem ? undefined : lstatIfExists(stat.file);
      if (stats?.isFile()) {
        stat.stamp = stampOf(stats);
        stat.size = Number(stats.size);
        stat.sha256 = state.hashIfUnchanged(path, stats);
        if (stat.size > MAX_CONTENT_SIZE && isPacked(stat.entry)) stat.problem = pastSizeLimit();
      }
    } catch (error) {
      stat.problem = toError(error);
    }
    return stat;
  });
  workTree.progress.hash.total += totalSize(stats.filter(needsHash));
  return stats;
}

/** Gathers the facts about each path, has them judged, and notes the bases that follow. */
export async function classifyFiles(
  workTree: WorkTree,
  stats: FileStat[],
  { withChecksum = false } = {},
): Promise<Asset[]> {
  const { git, state } = workTree;
  const unread = new Set(stats.filter((stat) => !needsHash(stat)));
  await readHashes(workTree, stats.filter(needsHash), withChecksum);
  const differing = stats.flatMap(({ path, entry, sha256 }) =>
    entry && sha256 && sha256 !== entry.sha256 ? [[path, sha256] as const] : [],
  );
  const edited = differing.flatMap(([path, sha256]) => (sha256 === state.base(path)?.sha256 ? [] : path));
  const baseless = new Map(differing.filter(([path]) => !state.base(path)));
  const [earlier, inGit] = await Promise.all([findInHistory(git, baseless), alsoInGit(git, edited)]);
  const hasModes = modesCount(git);

  return stats.map((stat): Asset => {
    const { path, file, entry, size, readChecksum, problem } = stat;
    const [recorded, incoming] = [state.base(path), state.incoming(path)];
    const disk = onDisk(stat, recorded, hasModes);
    const isPointer = entry && disk && disk.sha256 !== entry.sha256 && pointerIn(file, size) !== undefined;
    const [wasOnceNamed, isInGit] = [earlier.has(path), inGit.has(path)];
    const verdict = judge({ entry, disk, recorded, incoming, isPointer, wasOnceNamed, isInGit });
    // A version that was on its way, and that the entry no longer names, is not coming.
    const hasStaleNote = incoming && disk && !sameVersion(incoming, entry);
    if (!isPointer && (hasStaleNote || !sameVersion(verdict.base, recorded)))
      state.deduceBase(path, verdict.base);
    return { path, file, entry, size, readChecksum, problem, disk, ...verdict, isUnread: unread.has(stat) };
  });
}

async function readHashes(
  { state, scheduler, progress }: WorkTree,
  unread: FileStat[],
  withChecksum = false,
): Promise<void> {
  // A write through a memory map sets the file's times only if the page has been written back since the last one.
  await flushAll(unread.flatMap(({ file, stamp }) => (stamp?.isRecent ? file : [])));
  const now = unread.length > 0 ? state.now() : 0n;
  const results = await hashFiles(scheduler, unread, { progress: progress.hash, withChecksum });
  for (const [stat, result] of results) {
    if (result instanceof S3lfsError) stat.problem = result;
    else if (result.statKey !== stat.stamp?.statKey) stat.problem = changedWhileRead();
    else {
      [stat.sha256, stat.readChecksum] = [result.sha256, result.readChecksum];
      state.setHash(stat.path, result.sha256, stat.stamp, now);
    }
  }
}

/** Where the file system or the entry has no modes, the file is taken to have the one that is expected. */
function onDisk(
  { entry, stamp, sha256, size }: FileStat,
  recorded: Version | undefined,
  hasModes: boolean,
): Asset['disk'] {
  if (!stamp || !sha256) return undefined;
  const expected = (sha256 === entry?.sha256 ? entry : (recorded ?? entry))?.executable ?? false;
  const runs = hasModes ? stamp.executable : expected;
  const hasMode = entry ? entry.size !== undefined : !recorded;
  return { sha256, executable: hasMode ? runs : expected, size, stamp, runs };
}

/** Those of `paths` that both HEAD and the index have, other than as Git LFS's pointers. */
async function alsoInGit(git: Git, paths: string[]): Promise<Set<string>> {
  const indexed = paths.length > 0 ? await git.indexedPaths() : undefined;
  const staged = paths.filter((path) => indexed?.has(path));
  if (staged.length === 0 || !(await findCommit(git, 'HEAD'))) return new Set();
  const committed = new Set(await git.list(['ls-tree', '-rz', '--name-only', 'HEAD']));
  const pointers = await filteredByLfs(git, staged);
  return new Set(staged.filter((path) => committed.has(path) && !pointers.has(path)));
}

export function needsHash(stat: FileStat): boolean {
  return stat.stamp !== undefined && stat.sha256 === undefined && !stat.problem;
}
