import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { findLfsObject, lfsFolder } from '../../git/lfs/pointers.js';
import { once } from '../../support/async.js';
import { hashesOf } from '../../support/collections.js';
import { hashFile } from '../../support/hash.js';
import { PathGuard } from '../../worktree/path-guard.js';
import { emitWarning } from '../session/events.js';
import type { WorkTree } from '../session/work-tree.js';
import { otherWorkTrees, WorkTreeFiles, type SeenFile } from './work-tree-files.js';

/** From this many contents on, listing the folders of copies costs less than asking about each. */
const MANY = 100;

/** Finds content on this disk by hash. Whoever reads a copy checks it, and rejects a bad one to be given the next. */
export class LocalCopies {
  private readonly rejected = new Set<string>();
  private readonly arrived = new Map<string, string>();
  private readonly own: WorkTreeFiles;
  private readonly others = once(() => otherWorkTrees(this.workTree.git));

  constructor(private readonly workTree: WorkTree) {
    this.own = new WorkTreeFiles(workTree.git.root, workTree.state);
  }

  /** A file that held exactly this content when it was last looked at. */
  exact(sha256: string): string | undefined {
    const { git, cache, snapshots } = this.workTree;
    const usable = (file: string | undefined) =>
      file === undefined || this.rejected.has(sha256 + file) ? undefined : file;
    const firstOf = (files: SeenFile[]) =>
      files.find((each) => each.sha256 === sha256 && usable(each.file))?.file;
    return (
      usable(snapshots.find(sha256)) ??
      usable(snapshots.kept.find(sha256)) ??
      usable(cache.find(sha256)) ??
      firstOf(this.inWorkTree(sha256)) ??
      usable(findLfsObject(git, sha256)) ??
      firstOf(this.others().flatMap((tree) => tree.look(tree.pathsWithBase(sha256))))
    );
  }

  /** Those of `contents` for which `exact` may find something. */
  likely<C extends { sha256: string }>(contents: C[]): C[] {
    const { git, cache, snapshots } = this.workTree;
    if (contents.length < MANY || existsSync(join(lfsFolder(git), 'objects'))) return contents;
    const lacking = new Set(hashesOf(contents));
    for (const home of [snapshots, snapshots.kept, cache])
      for (const name of home.names()) lacking.delete(name);
    for (const { state } of [this.own, ...this.others()])
      for (const path of state.paths()) lacking.delete(state.base(path)?.sha256 ?? '');
    return contents.filter(({ sha256 }) => !lacking.has(sha256));
  }

  /** Like `exact`, or else a file that has been edited since. */
  close(sha256: string): { file: string; isUntouched?: boolean } | undefined {
    const file = this.exact(sha256);
    return file === undefined ? this.inWorkTree(sha256)[0] : { file, isUntouched: true };
  }

  /** Like `exact`, and then it reads the files that may have the content, those at `paths` too. */
  async find(sha256: string, paths: string[]): Promise<string | undefined> {
    const exact = this.exact(sha256);
    if (exact !== undefined) return exact;
    const guard = new PathGuard(this.workTree.git);
    const safe = paths.filter((path) => !guard.problem(path));
    for (const { file } of this.inWorkTree(sha256, safe))
      if (!this.rejected.has(sha256 + file) && (await holds(file, sha256))) return file;
    return undefined;
  }

  /** Like `exact`, for a caller that cannot check the copy itself. */
  async checked(sha256: string): Promise<string | undefined> {
    for (let file; (file = this.exact(sha256)) !== undefined;) {
      if (await holds(file, sha256)) return file;
      await this.reject(sha256, file);
    }
    return undefined;
  }

  /** Passes over a copy that failed from now on, and drops it if it is s3lfs's own and really is bad. */
  async reject(sha256: string, file: string): Promise<void> {
    const { cache, snapshots } = this.workTree;
    this.rejected.add(sha256 + file);
    const home = [snapshots, snapshots.kept, cache].find((each) => each.find(sha256) === file);
    if (!home || (await holds(file, sha256))) return;
    if (home === cache) cache.drop(sha256);
    else {
      home.moveTo(sha256, snapshots.damaged);
      emitWarning(
        this.workTree,
        `the snapshot ${sha256} is damaged, and was moved to ${snapshots.damaged.folder}`,
      );
    }
  }

  /** Makes a file that has just arrived findable. */
  add(sha256: string, path: string): void {
    this.arrived.set(sha256, path);
  }

  private inWorkTree(sha256: string, others: string[] = []): SeenFile[] {
    const arrived = this.arrived.get(sha256);
    const paths = arrived === undefined ? this.own.pathsWithBase(sha256) : [arrived];
    return this.own.look([...new Set([...paths, ...others])]);
  }
}

async function holds(file: string, sha256: string): Promise<boolean> {
  return (await hashFile(file).catch(() => '')) === sha256;
}
