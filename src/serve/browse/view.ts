import { join } from 'node:path';
import type { ChangedPath } from '../../clone/assets/changes.js';
import type { TreeFile } from '../../clone/reading/tree-file.js';
import type { Tree } from '../../clone/reading/tree.js';
import type { Git } from '../../git/git.js';
import { endsOf } from '../../manifest/compare.js';
import { LruCache } from '../../support/collections.js';
import { ifPossible, S3lfsError } from '../../support/errors.js';
import { lstatIfExists, statKeyOf } from '../../support/files.js';
import { byPath } from '../../support/text.js';
import { isManifestPath, isSetUpFile } from '../../worktree/own-files.js';
import { WORK_TREE, type FileInfo } from './answers.js';

const MAX_FOLDERS = 4;

/** A file that is read from this disk as it is: a change, or a save. */
export interface DiskFile {
  kind: 'disk';
  path: string;
  file: string;
  id: string;
  size: number;
}

export type ShownFile = TreeFile | DiskFile;

export function idOf(file: ShownFile): string {
  return file.kind === 'disk' ? file.id : file.kind === 'git' ? file.oid : file.entry.sha256;
}

/** One revision's files, whoever holds them, as the page knows them. */
export class View {
  private readonly folders = new LruCache<Promise<FileInfo[]>>(MAX_FOLDERS);
  /** What is on disk in place of the tree's file. */
  private readonly changed = new Map<string, DiskFile | undefined>();

  /** `at` is a commit's id, or a name that stands for one. */
  constructor(
    readonly at: string,
    git: Git,
    readonly tree: Tree,
    changes: ChangedPath[] = [],
  ) {
    for (const path of changes.flatMap(endsOf)) this.changed.set(path, undefined);
    for (const { path, state } of changes) {
      const file = join(git.root, path);
      const stats = state === 'deleted' ? undefined : ifPossible(() => lstatIfExists(file));
      if (stats?.isFile())
        this.changed.set(path, { kind: 'disk', path, file, id: statKeyOf(stats), size: Number(stats.size) });
    }
  }

  /** Every file under a folder, in order, but for the settings of git and s3lfs. */
  list(folder: string): Promise<FileInfo[]> {
    return this.folders.get(folder, async () => {
      const start = folder && `${folder}/`;
      const unchanged = (await this.tree.list(folder)).filter(({ path }) => !this.changed.has(path));
      const changed = [...this.changed].flatMap(([path, file]) =>
        file && path.startsWith(start) ? file : [],
      );
      return [...unchanged, ...changed]
        .flatMap((file) => (isSetUpFile(file.path) ? [] : describeFile(this.at, file)))
        .sort(byPath);
    });
  }

  async find(path: string): Promise<ShownFile | undefined> {
    if (this.changed.has(path)) return this.changed.get(path);
    return isManifestPath(path) ? undefined : this.tree.stat(path);
  }

  async file(path: string): Promise<FileInfo | undefined> {
    const file = await this.find(path);
    return file && describeFile(this.at, file);
  }

  lacks(path: string): S3lfsError {
    const where = this.at === WORK_TREE ? 'the work tree' : `the commit ${this.at.slice(0, 10)}`;
    return new S3lfsError('not-found', `${where} has no file ${path}`);
  }
}

export function describeFile(at: string, file: ShownFile): FileInfo {
  return { at, path: file.path, id: idOf(file), size: 'entry' in file ? file.entry.size : file.size };
}
