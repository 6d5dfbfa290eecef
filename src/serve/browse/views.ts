import { Tree } from '../../clone/reading/tree.js';
import type { LargeFile } from '../../clone/reading/tree-file.js';
import type { Context } from '../../clone/session/context.js';
import { findCommit } from '../../git/commits.js';
import { LruCache } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import { byPath } from '../../support/text.js';
import { type FileInfo, WORK_TREE } from './answers.js';

/** Each takes about 30 MiB for 100,000 assets. */
const MAX_COMMITS = 4;
const MAX_FOLDERS = 4;

/** One revision's large files, as the page knows them. */
export class View {
  private readonly folders = new LruCache<Promise<FileInfo[]>>(MAX_FOLDERS);

  /** `at` is a commit's id, or `WORK_TREE`. */
  constructor(
    readonly at: string,
    readonly tree: Tree,
  ) {}

  /** Every file under a folder, in order. */
  list(folder: string): Promise<FileInfo[]> {
    return this.folders.get(folder, async () =>
      (await this.tree.listLarge(folder)).map((file) => this.describe(file)).sort(byPath),
    );
  }

  async file(path: string): Promise<FileInfo | undefined> {
    const file = await this.tree.stat(path);
    return file && file.kind !== 'git' ? this.describe(file) : undefined;
  }

  async version(path: string): Promise<LargeFile> {
    const file = await this.tree.stat(path);
    if (file && file.kind !== 'git') return file;
    const where = this.at === WORK_TREE ? 'the work tree' : `the commit ${this.at.slice(0, 10)}`;
    throw new S3lfsError('not-found', `${where} has no asset ${path}`);
  }

  private describe({ path, entry: { sha256, size } }: LargeFile): FileInfo {
    return { at: this.at, path, sha256, size };
  }
}

/** Reads revisions, and keeps the latest few. A name is looked up each time, since a branch moves. */
export class Views {
  private readonly commits = new LruCache<View>(MAX_COMMITS);
  private work?: Promise<View>;
  private isLooking = false;

  constructor(private readonly context: Context) {}

  async find(revision: string): Promise<View | undefined> {
    if (revision === WORK_TREE) return this.lookAtWork();
    const { git } = this.context;
    const id = this.commits.has(revision) ? revision : await this.resolve(revision);
    if (id === undefined) return undefined;
    return this.commits.get(id, () => new View(id, Tree.at(git, id)));
  }

  async get(revision: string): Promise<View> {
    const view = await this.find(revision);
    if (view) return view;
    throw noCommit(revision);
  }

  /** The work tree as it was last seen, if `path` then had this content. */
  async workWith(path: string, sha256: string | null): Promise<View> {
    const seen = await this.work?.catch(() => undefined);
    return seen && (await seen.file(path))?.sha256 === sha256 ? seen : this.lookAtWork();
  }

  /** As `git switch` does, it takes a name that only the remote has. */
  private async resolve(revision: string): Promise<string | undefined> {
    // Git reads `:/TEXT` as a search, and a NUL cannot be passed to it.
    if (/^:|\p{Cc}/u.test(revision)) return undefined;
    const find = (name: string) => findCommit(this.context.git, name).catch(() => undefined);
    return (await find(revision)) ?? find(`refs/remotes/origin/${revision}`);
  }

  private lookAtWork(): Promise<View> {
    if (this.work && this.isLooking) return this.work;
    this.isLooking = true;
    return (this.work = Tree.onDisk(this.context)
      .then((tree) => new View(WORK_TREE, tree))
      .finally(() => (this.isLooking = false)));
  }
}

export function noCommit(revision: string): S3lfsError {
  return new S3lfsError('not-found', `${revision} names no commit`, {
    hint: 'give a branch, a tag or a commit id',
  });
}
