import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { hashFiles } from '../../engine/hash-files.js';
import type { Hashed } from '../../engine/tasks/hash.js';
import { ancestorsOf } from '../../git/ignore-rules.js';
import { workTreeFile } from '../../local/files.js';
import type { Stamp } from '../../local/stamp.js';
import type { Version } from '../../local/state.js';
import { awaitedLater } from '../../support/async.js';
import { getOrSet, pathsOf } from '../../support/collections.js';
import { copyNow } from '../../support/copy.js';
import { changedWhileRead, ifPossible, S3lfsError, systemCode } from '../../support/errors.js';
import { remove, statKeyOf } from '../../support/files.js';
import { FLUSH_AHEAD, flushAll } from '../../support/flush.js';
import { isSharedFolder, makeFolders, share } from '../../support/sharing.js';
import { NEARBY_FOLDER } from '../../worktree/own-files.js';
import { PathGuard } from '../../worktree/path-guard.js';
import type { Asset } from '../assets/inspect.js';
import { trimLater } from '../copies/retention.js';
import { setWriteAccess } from '../locks/write-access.js';
import type { WorkTree } from '../session/work-tree.js';
import {
  closeNearby,
  editedMeanwhile,
  inTheWay,
  openNearby,
  swapFile,
  temporaryIn,
  type Staged,
  type Swap,
} from './swap-file.js';

/** Setting a new file's time a little back lets any later write show in its stat key. */
const BACKDATE_MS = 20;
const MOMENT_MS = 5;

/**
 * The only code that changes assets on disk. It touches a path only if the path still holds what was seen there, and
 * a new file becomes a base only once it is on disk.
 */
export class Writer {
  /** Where files are put together, and wait. */
  readonly folder: string;
  private readonly placed: { path: string; version: Version; stamp?: Stamp }[] = [];
  private unflushed: string[] = [];
  private unflushedBytes = 0;
  private flushing = Promise.resolve();
  private latest?: { until: number; guard: PathGuard; folders: Map<string, boolean> };
  /** Size and times miss some writes, as through a memory map, so a file is read before it goes. */
  private readonly reread: Promise<Map<Asset, Hashed | S3lfsError>>;

  private constructor(
    private readonly workTree: WorkTree,
    going: Asset[],
  ) {
    const usual = workTreeFile(workTree.git, 'partial');
    this.folder = canWriteTo(usual) ? usual : openNearby(workTree.git.root);
    const unread = going.filter(({ disk, isUnread }) => disk && isUnread);
    this.reread = awaitedLater(hashFiles(workTree.scheduler, unread));
  }

  /** Runs `work` with a writer that may replace or remove the files of `going`. */
  static async use<T>(workTree: WorkTree, going: Asset[], work: (writer: Writer) => Promise<T>): Promise<T> {
    const writer = new Writer(workTree, going);
    try {
      return await work(writer);
    } finally {
      await writer.finish();
    }
  }

  /** Moves `staged`, whose hash has been checked, to the asset's path. The file that it replaces goes to the cache. */
  async place(asset: Asset, staged: string, version: Version, size?: number): Promise<void> {
    const { file } = await this.confirm(asset);
    const parent = dirname(file);
    const { folders } = this.moment();
    const isShared = getOrSet(folders, parent, () => (makeFolder(parent), isSharedFolder(parent)));
    let ready: Staged | undefined;
    const stamp = this.swap(asset, true, (folder) => {
      const near = dirname(staged) === folder ? staged : temporaryIn(folder);
      if (near !== staged) copyNow(staged, near);
      if (isShared) share(near, parent);
      const time = (Date.now() - BACKDATE_MS) / 1000;
      fs.utimesSync(near, time, time);
      ready = { file: near, stats: fs.lstatSync(near, { bigint: true }) };
      if (size !== undefined && ready.stats.size !== BigInt(size)) throw changedWhileRead();
      setMode(ready, version.executable);
      return ready;
    });
    if (ready?.file !== staged) remove(staged);
    this.note(asset, version, stamp, Number(ready?.stats.size));
  }

  /** Changes the mode of a file whose content is already right. */
  async setMode(asset: Asset, version: Version): Promise<void> {
    const { file, disk } = await this.confirm(asset);
    const stats = fs.lstatSync(file, { bigint: true });
    if (statKeyOf(stats) !== disk?.stamp.statKey) throw editedMeanwhile();
    setMode({ file, stats }, version.executable);
    this.note(asset, version);
  }

  /** Takes the file out of the work tree, with any folders that this leaves empty. */
  async remove(asset: Asset, { toCache = true } = {}): Promise<void> {
    this.swap(await this.confirm(asset), toCache);
    this.workTree.state.dropBase(asset.path);
    removeEmptyParents(this.workTree.git.root, asset.file);
    this.latest?.folders.clear();
  }

  /** What has just been found of folders, so that neighbours need not each ask again. `folders` says which are shared. */
  private moment() {
    const now = performance.now();
    if (!this.latest || now > this.latest.until)
      this.latest = { until: now + MOMENT_MS, guard: new PathGuard(this.workTree.git), folders: new Map() };
    return this.latest;
  }

  private async confirm(asset: Asset): Promise<Asset> {
    const hashed = (await this.reread).get(asset);
    if (hashed && !(hashed instanceof S3lfsError) && hashed.sha256 !== asset.disk?.sha256) {
      this.workTree.state.forgetHash(asset.path);
      throw editedMeanwhile();
    }
    const problem = this.moment().guard.problem(asset.path);
    if (problem) throw problem;
    return asset;
  }

  private swap({ file, disk }: Asset, toCache: boolean, stage?: Swap['stage']): Stamp | undefined {
    const { cache } = this.workTree;
    trimLater(this.workTree);
    const keep = (old: string) => toCache && disk && cache.take(old, disk.sha256);
    return swapFile({ file, seen: disk?.stamp, folder: this.folder, stage, keep });
  }

  private note({ path, file }: Asset, version: Version, stamp?: Stamp, size = 0): void {
    this.placed.push({ path, version, stamp });
    this.unflushed.push(file);
    if ((this.unflushedBytes += size) >= FLUSH_AHEAD) this.flush([]);
  }

  private flush(folders: string[]): void {
    const files = [...this.unflushed, ...folders];
    [this.unflushed, this.unflushedBytes] = [[], 0];
    this.flushing = awaitedLater(this.flushing.then(() => flushAll(files)));
  }

  private async finish(): Promise<void> {
    const { git, state } = this.workTree;
    const folders = new Set(this.placed.flatMap(({ path }) => ['', ...ancestorsOf(path)]));
    this.flush(Array.from(folders, (folder) => join(git.root, folder)));
    await this.flushing;
    state.setBases(new Map(this.placed.map(({ path, version }) => [path, version])));
    for (const { path, version, stamp } of this.placed) if (stamp) state.setHash(path, version.sha256, stamp);
    if (basename(this.folder) === NEARBY_FOLDER) closeNearby(this.folder);
    await setWriteAccess(this.workTree, pathsOf(this.placed));
  }
}

export function removeEmptyParents(root: string, file: string): void {
  try {
    for (let folder = dirname(file); folder !== root && folder !== userFolder(); folder = dirname(folder)) {
      fs.rmdirSync(folder);
    }
  } catch {
    // The folder holds something else.
  }
}

/** The folder that the user's shell is in. Git runs a hook at the root, and says where it came from. */
function userFolder(): string {
  return resolve(process.env.GIT_PREFIX ?? '');
}

function canWriteTo(folder: string): boolean {
  const { R_OK, W_OK, X_OK } = fs.constants;
  return ifPossible(() => (makeFolders(folder), fs.accessSync(folder, R_OK | W_OK | X_OK), true)) ?? false;
}

function makeFolder(folder: string): void {
  try {
    makeFolders(folder);
  } catch (error) {
    const code = systemCode(error);
    throw code === 'EEXIST' || code === 'ENOTDIR' ? inTheWay("a file with its folder's name") : error;
  }
}

/** Like git, lets whoever may read the file run it. The owner may always write. */
function setMode({ file, stats }: Staged, executable: boolean): void {
  const mode = Number(stats.mode) & 0o777;
  const wanted = (mode & 0o666) | 0o200 | (executable ? (mode & 0o444) >> 2 : 0);
  if (wanted !== mode) fs.chmodSync(file, wanted);
}
