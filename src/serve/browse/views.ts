import { statSync } from 'node:fs';
import type { Reader } from '../../clone/reading/reader.js';
import { diskBytes, gitBytes, type FileBytes } from '../../clone/reading/tree-file.js';
import { Tree } from '../../clone/reading/tree.js';
import { findCommit } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { Saves } from '../../local/saves.js';
import { LruCache } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import { isSha256 } from '../../support/hash.js';
import { NOTHING, SAVE, WORK_TREE } from './answers.js';
import type { Live } from './live.js';
import { idOf, View, type ShownFile } from './view.js';

/** Each takes about 30 MiB for 100,000 assets. */
const MAX_COMMITS = 4;

/** Reads revisions, and keeps the latest few. A name is looked up each time, since a branch moves. */
export class Views {
  private readonly commits = new LruCache<View>(MAX_COMMITS);

  constructor(
    private readonly git: Git,
    private readonly live: Live,
  ) {}

  async find(revision: string): Promise<View | undefined> {
    if (revision === WORK_TREE) return (await this.live.look()).view;
    const id = this.commits.has(revision) ? revision : await this.resolve(revision);
    if (id === undefined) return undefined;
    return this.commits.get(
      id,
      () => new View(id, this.git, Tree.at(this.git, id === NOTHING ? undefined : id)),
    );
  }

  async get(revision: string): Promise<View> {
    const view = await this.find(revision);
    if (view) return view;
    throw noCommit(revision);
  }

  /** An error says why there is none. Of the work tree, it takes a fresh look unless the last one had the file as `id`. */
  async file(
    revision: string,
    path: string,
    id?: string | null,
  ): Promise<ShownFile | S3lfsError | undefined> {
    if (revision.startsWith(SAVE)) return this.save(revision.slice(SAVE.length), path);
    let view = await this.find(revision);
    const file = await view?.find(path);
    if (revision === WORK_TREE && id !== undefined && (!file || idOf(file) !== id))
      ({ view } = await this.live.look({ isFresh: true }));
    return view && ((await view.find(path)) ?? view.lacks(path));
  }

  open<T>(file: ShownFile, reader: Reader, work: (bytes: FileBytes) => Promise<T>): Promise<T> {
    if (file.kind === 'disk') return work(diskBytes(file.file, file.size));
    return file.kind === 'git' ? work(gitBytes(this.git, file)) : reader.use(file, work);
  }

  private save(id: string, path: string): ShownFile | S3lfsError {
    const file = isSha256(id) ? new Saves(this.git).copies.find(id) : undefined;
    if (file === undefined) return new S3lfsError('not-found', 'that save is no longer kept');
    return { kind: 'disk', path, file, id, size: statSync(file).size };
  }

  /** As `git switch` does, it takes a name that only the remote has. A first commit has nothing before it. */
  private async resolve(revision: string): Promise<string | undefined> {
    if (revision === NOTHING) return revision;
    // Git reads `:/TEXT` as a search, and a NUL cannot be passed to it.
    if (/^:|\p{Cc}/u.test(revision)) return undefined;
    const find = (name: string) => findCommit(this.git, name).catch(() => undefined);
    const id = (await find(revision)) ?? (await find(`refs/remotes/origin/${revision}`));
    const isFirst = async () =>
      revision === 'HEAD' || (revision.endsWith('~1') && (await this.resolve(revision.slice(0, -2))));
    return id ?? ((await isFirst()) ? NOTHING : undefined);
  }
}

export function noCommit(revision: string): S3lfsError {
  return new S3lfsError('not-found', `${revision} names no commit`, {
    hint: 'give a branch, a tag or a commit id',
  });
}
