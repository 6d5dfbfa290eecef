import type { AssetVersion, Tree } from '../../clone/reading/tree.js';
import { locate, treeAt, workTree } from '../../clone/reading/tree.js';
import type { Context } from '../../clone/session/context.js';
import { findCommit } from '../../git/commits.js';
import { once } from '../../support/async.js';
import { Recent } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import { compareText } from '../../support/text.js';
import type { FileInfo } from './answers.js';
import { WORK_TREE } from './answers.js';

/** Each takes about 30 MiB for 100,000 assets. */
const MAX_COMMITS = 4;

/** One revision's assets. */
export class View {
  readonly paths = once(() => [...this.tree.entries.keys()].sort(compareText));

  /** `at` is a commit's id, or `WORK_TREE`. */
  constructor(
    readonly at: string,
    readonly tree: Tree,
  ) {}

  file(path: string): FileInfo | undefined {
    const entry = this.tree.entries.get(path);
    return entry && { at: this.at, path, sha256: entry.sha256, size: entry.size };
  }

  version(path: string): AssetVersion {
    const version = locate(this.tree, path);
    if (version) return version;
    const where = this.at === WORK_TREE ? 'the work tree' : `the commit ${this.at.slice(0, 10)}`;
    throw new S3lfsError('not-found', `${where} has no asset ${path}`);
  }
}

/** Reads revisions, and keeps the latest few. A name is looked up each time, since a branch moves. */
export class Views {
  private readonly commits = new Recent<Promise<View>>(MAX_COMMITS);
  private work?: Promise<View>;
  private isLooking = false;

  constructor(private readonly context: Context) {}

  async find(revision: string): Promise<View | undefined> {
    if (revision === WORK_TREE) return this.lookAtWork();
    const { git } = this.context;
    const id = this.commits.has(revision) ? revision : await this.resolve(revision);
    if (id === undefined) return undefined;
    return this.commits
      .get(id, async () => new View(id, await treeAt(git, id)))
      .catch((error: unknown) => {
        this.commits.forget(id);
        throw error;
      });
  }

  async get(revision: string): Promise<View> {
    const view = await this.find(revision);
    if (view) return view;
    throw noCommit(revision);
  }

  /** The work tree as it was last seen, if `path` then had this content. */
  async workWith(path: string, sha256: string | null): Promise<View> {
    const seen = await this.work?.catch(() => undefined);
    return seen?.file(path)?.sha256 === sha256 ? seen : this.lookAtWork();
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
    return (this.work = workTree(this.context)
      .then((tree) => new View(WORK_TREE, tree))
      .finally(() => (this.isLooking = false)));
  }
}

export function noCommit(revision: string): S3lfsError {
  return new S3lfsError('not-found', `${revision} names no commit`, {
    hint: 'give a branch, a tag or a commit id',
  });
}
