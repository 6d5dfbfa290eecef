import { join } from 'node:path';
import { hashFiles } from '../../engine/hash-files.js';
import { blobSizes } from '../../git/blobs.js';
import { listTree } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { atOrUnder } from '../../git/ignore-rules.js';
import { listIndex, SUBMODULE_MODE, type IndexedFile } from '../../git/index-files.js';
import { pointerIn, pointersOfFiles } from '../../git/lfs/pointers.js';
import { compareEntries, type Difference } from '../../manifest/compare.js';
import type { Entries, Entry } from '../../manifest/entry.js';
import type { Header } from '../../manifest/header.js';
import { manifestAt } from '../../manifest/history.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { Manifest, shardOf } from '../../manifest/manifest.js';
import { once } from '../../support/async.js';
import { LruCache, oidsOf, pathsOf } from '../../support/collections.js';
import { lstatIfExists } from '../../support/files.js';
import type { Filter } from '../../worktree/filter.js';
import { findGitRenames } from '../assets/git-renames.js';
import { inspect } from '../assets/inspect.js';
import type { Renames } from '../assets/renames.js';
import { scanWorkTree, type GitChange } from '../assets/scan.js';
import type { Context } from '../session/context.js';
import { withManifest } from '../session/session.js';
import { WorkTree } from '../session/work-tree.js';
import { keepsLfsFiles } from '../settings/lfs-agent.js';
import { lfsHeader } from '../settings/lfs-store.js';
import { Reader } from './reader.js';
import { gitBytes, type FileBytes, type LargeFile, type TreeFile } from './tree-file.js';

const MAX_SHARDS = 64;

interface TreeSource {
  /** The result need have no entries but those of the shards in `scope`. */
  manifest(scope?: string[]): Promise<Pick<Manifest, 'header' | 'entries' | 'isSharded'> | undefined>;
  /** What git has at and under a path. */
  blobs(path: string): Promise<Omit<IndexedFile, 'stage'>[]>;
  /** What is on disk in place of a file; undefined for nothing. */
  edits?: Map<string, Entry | undefined>;
  /** The old path of each file that has been moved. */
  renames?: Renames;
}

/**
 * The files of one revision, read-only, whoever holds them. A question parses only the shard of the manifest, and reads
 * only the part of git's tree, that it is about. Where both have a path, the manifest wins.
 */
export class Tree {
  /** By shard, or under '' for all. */
  private readonly manifests = new LruCache<ReturnType<TreeSource['manifest']>>(MAX_SHARDS);
  private readonly seen = new Map<string, TreeFile>();
  private readonly hasLfs = once(() => keepsLfsFiles(this.git));

  private constructor(
    private readonly git: Git,
    private readonly source: TreeSource,
  ) {}

  /** With no commit, the tree is empty. */
  static at(git: Git, commit: string | undefined): Tree {
    return new Tree(git, {
      manifest: async (scope) => (commit === undefined ? undefined : manifestAt(git, commit, scope)),
      blobs: async (path) => (commit === undefined ? [] : listTree(git, commit, path)),
    });
  }

  /** What the work tree's manifest and git's index name. */
  static recorded(git: Git): Tree {
    return new Tree(git, {
      manifest: (scope) => findManifest(git, scope),
      blobs: (path) => indexedBlobs(git, path),
    });
  }

  /** Like `recorded`, with the edits, moves and deletions that are not recorded yet. */
  static onDisk(context: Context): Promise<Tree> {
    const { git } = context;
    return withManifest(context, async (session, { header, entries }) => {
      const { edited, renames, deleted, inGit } = await scanWorkTree(session, entries);
      const lines = (await inGit()).filter(({ path, isUnstaged }) => isUnstaged && !renames.has(path));
      const gone = lines.flatMap(({ path, committed: oid, isOnDisk }) =>
        oid && !isOnDisk ? { path, oid } : [],
      );
      const { origins: movedInGit } = await findGitRenames(
        session,
        gone,
        pathsOf(lines.filter((each) => !each.isInIndex)),
      );
      const edits = await readGitEdits(
        session,
        lines.filter(({ path, isInIndex }) => isInIndex || movedInGit.has(path)),
      );
      for (const path of entries.keys()) edits.delete(path);
      for (const path of [...deleted, ...renames.values()]) entries.delete(path);
      for (const { path, disk } of [...edited, ...(await inspect(session, [...renames.keys()], entries))])
        if (disk) for (const each of [entries, edits]) each.set(path, disk);
      const manifest = () => Promise.resolve({ header, entries, isSharded: false });
      const oids = new Map(gone.map(({ path, oid }) => [path, oid]));
      const arrived = Array.from(movedInGit, ([path, from]) => ({
        path,
        oid: oids.get(from) ?? '',
        mode: '100644',
      }));
      const blobs = async (within: string) => [
        ...(await indexedBlobs(git, within)),
        ...arrived.filter(({ path }) => atOrUnder([within])(path)),
      ];
      return new Tree(git, { manifest, blobs, edits, renames: new Map([...renames, ...movedInGit]) });
    });
  }

  /** The old path of each file that has been moved on disk, by its new one. */
  get renames(): Renames {
    return this.source.renames ?? new Map<string, string>();
  }

  /** The store that the manifest names, if there is one. */
  async header(): Promise<Header | undefined> {
    return (await (this.manifests.latest() ?? this.source.manifest([])))?.header;
  }

  async stat(path: string): Promise<TreeFile | undefined> {
    const known = this.seen.get(path);
    if (known || path === '') return known;
    const manifest = await this.manifestFor(shardOf(path));
    const entry = manifest?.entries.get(path);
    if (manifest && entry) return this.toAsset(manifest.header, path, entry);
    return (await this.fromGit(path, (each) => each === path))[0];
  }

  /** Every file under a folder, at any depth. Git is not asked about a blob that `mayRead` refuses. */
  async list(folder = '', mayRead: Filter = () => true): Promise<TreeFile[]> {
    const { assets, isOther } = await this.assetsIn(folder);
    return [...assets, ...(await this.fromGit(folder, (path) => isOther(path) && mayRead(path)))];
  }

  /** Like `list`, without git's own files, which then cost nothing unless Git LFS is in use. */
  async listLarge(folder = '', mayRead?: Filter): Promise<LargeFile[]> {
    if (!(await this.hasLfs())) return (await this.assetsIn(folder)).assets;
    return (await this.list(folder, mayRead)).filter((file) => file.kind !== 'git');
  }

  /** Runs `work` with a file's bytes, from this disk or from the bucket. */
  open<T>(file: TreeFile, reader: Reader, work: (bytes: FileBytes) => Promise<T>): Promise<T> {
    return file.kind === 'git' ? work(gitBytes(this.git, file)) : reader.use(file, work);
  }

  /** How the large files differ from those of `earlier`. */
  async changesSince(earlier: Tree): Promise<Difference[]> {
    const [before, after] = await Promise.all([earlier.listLarge(), this.listLarge()]);
    return compareEntries(entriesOf(before), entriesOf(after), this.renames);
  }

  private async assetsIn(folder: string): Promise<{ assets: LargeFile[]; isOther: Filter }> {
    const start = folder === '' ? '' : `${folder}/`;
    const manifest = await this.manifestFor(start && shardOf(start));
    const assets: LargeFile[] = [];
    manifest?.entries.forEach((entry, path) => {
      if (path.startsWith(start)) assets.push(this.toAsset(manifest.header, path, entry));
    });
    return { assets, isOther: (path) => path.startsWith(start) && !manifest?.entries.has(path) };
  }

  private toAsset(header: Header, path: string, entry: Entry): LargeFile {
    return { kind: 'asset', path, header, entry, isEdit: this.source.edits?.has(path) };
  }

  private async manifestFor(shard: string): ReturnType<TreeSource['manifest']> {
    const known = await this.manifests.latest();
    if (known?.isSharded === false) return known;
    const key = this.manifests.has('') ? '' : shard;
    return this.manifests.get(key, () => this.source.manifest(key === '' ? undefined : [key]));
  }

  private async fromGit(within: string, isWanted: Filter): Promise<TreeFile[]> {
    const { git, source } = this;
    // Git would resolve such a path, or fail on it.
    if (/^\/|(^|\/)\.\.?(\/|$)|\0/.test(within)) return [];
    const blobs = (await source.blobs(within)).filter(({ path }) => isWanted(path));
    const sizes = await blobSizes(git, oidsOf(blobs));
    const pointerOf =
      blobs.length > 0 && (await this.hasLfs()) ? await pointersOfFiles(git, blobs, sizes) : undefined;
    const storeOf = once(async () => (await this.header()) ?? lfsHeader(git));
    const files: TreeFile[] = [];
    for (const { path, oid, mode } of blobs) {
      const pointer = pointerOf?.(path, oid);
      const [edit, isEdit] = [source.edits?.get(path), source.edits?.has(path)];
      if (isEdit && !edit) continue;
      if (pointer && !pointer.isTransformed) {
        const { sha256, size } = edit ?? pointer;
        const entry = { sha256, size, executable: mode === '100755' };
        files.push({ kind: 'lfs', path, header: await storeOf(), entry, isEdit });
      } else files.push({ kind: 'git', path, oid, mode, size: edit?.size ?? sizes.get(oid) ?? 0, isEdit });
    }
    for (const file of files) this.seen.set(file.path, file);
    return files;
  }
}

export function entriesOf(files: LargeFile[]): Entries {
  return new Map(files.map(({ path, entry }) => [path, entry]));
}

/** Of a conflict, our side. Submodules are no files. */
async function indexedBlobs(git: Git, path: string): Promise<IndexedFile[]> {
  const files = await listIndex(git, path === '' ? [] : [`:(literal)${path}`]);
  return files.filter(({ mode, stage }) => mode !== SUBMODULE_MODE && stage % 2 === 0);
}

/** What is on disk for each of `changes`. Only Git LFS's files are hashed, and one that is a pointer is no edit. */
async function readGitEdits({ git, scheduler }: WorkTree, changes: GitChange[]) {
  const edits = new Map<string, Entry | undefined>();
  const files = changes.flatMap(({ path, holder }) => {
    const file = join(git.root, path);
    const stats = lstatIfExists(file);
    const size = Number(stats?.size);
    if (!stats?.isFile()) edits.set(path, undefined);
    else if (holder === 'git') edits.set(path, { sha256: '', size, executable: false });
    return stats?.isFile() && holder === 'lfs' && !pointerIn(file, size) ? { path, file, size } : [];
  });
  for (const [{ path }, hashed] of await hashFiles(scheduler, files))
    if (!(hashed instanceof Error))
      edits.set(path, { sha256: hashed.sha256, size: hashed.size, executable: false });
  return edits;
}
