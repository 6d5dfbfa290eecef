import { type ChangedFile, commitsChanging } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { listIndex, stagedFiles } from '../../git/index-files.js';
import { pointersAmong } from '../../git/lfs/pointers.js';
import { openWorkTrees } from '../../git/whole-history.js';
import { compareEntries } from '../../manifest/compare.js';
import { type Entries, type Entry, sameEntry } from '../../manifest/entry.js';
import { ALL_COMMITS, type Change, entriesAt, revisionsOf, sidesOf } from '../../manifest/history.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { entriesInIndex } from '../../manifest/stored-files.js';
import { Unreadable } from '../../manifest/unreadable.js';
import { getOrSet, groupBy, idsOf } from '../../support/collections.js';
import { namedCommits } from './versions.js';

/** One content at one path. */
export interface FileVersion {
  path: string;
  sha256: string;
  size?: number;
  /** Whether a branch, a tag, a stash or a work tree has it, and not only a reflog. */
  isNamed: boolean;
  /** The versions that it was edited or renamed from. */
  origins: FileVersion[];
  /** The versions that its commit removed, with its name and about its size. It may have been made from one. */
  lookalikes: FileVersion[];
  /** The versions that were edited from it, under the same path. */
  edits: FileVersion[];
}

/** Every version that any asset or Git LFS file has had, and which came from which. */
export class FileHistory {
  private readonly versions = new Map<string, FileVersion>();
  /** The paths of which git itself holds a version. */
  readonly inGit = new Set<string>();

  /** Reads every commit that a ref or a reflog reaches, and every work tree's manifest and index. */
  static async load(git: Git): Promise<FileHistory> {
    const history = new FileHistory();
    const byCommit = await history.readPointers(git);
    for await (const { commit, changes, problems } of revisionsOf(git, ALL_COMMITS)) {
      const mentions = problems.flatMap((problem) =>
        problem instanceof Unreadable ? problem.mentions() : [],
      );
      const guesses = mentions.map(({ path, sha256 }) => ({ path, after: { sha256, executable: false } }));
      byCommit.set(commit.id, [...(byCommit.get(commit.id) ?? []), ...changes, ...guesses]);
    }
    const named = new Set(idsOf((await namedCommits(git)).commits));
    for (const [commit, changes] of byCommit) history.add(changes, named.has(commit));
    for (const tree of await openWorkTrees(git, 'refused')) {
      const committed = await entriesAt(tree, 'HEAD').catch(() => new Map<string, Entry>());
      for (const entries of [await entriesInIndex(tree), (await findManifest(tree))?.entries ?? committed]) {
        const paths = [...new Set([...committed.keys(), ...entries.keys()])];
        const changed = paths.filter((path) => !sameEntry(committed.get(path), entries.get(path)));
        const changes = changed.map((path) => ({
          path,
          before: committed.get(path),
          after: entries.get(path),
        }));
        history.add(changes, true);
      }
      history.add(await history.toChanges(tree, await stagedChanges(tree)), true);
    }
    return history;
  }

  all(): FileVersion[] {
    return [...this.versions.values()];
  }

  /**
   * `versions`, with all that their files were before, under any path. A later path is left out, as is another file
   * that once had a former path.
   */
  withAncestors(versions: FileVersion[]): Set<FileVersion> {
    const found = new Set(versions);
    // A set's iterator also visits what is added meanwhile.
    for (const { origins, edits } of found) for (const other of [...origins, ...edits]) found.add(other);
    return found;
  }

  private add(changes: Change[], isNamed: boolean): void {
    const [before, after] = sidesOf(changes);
    const versionAt = (entries: Entries, path: string) => {
      const entry = entries.get(path);
      if (!entry) return undefined;
      const { sha256, size } = entry;
      const fresh = { path, sha256, size, isNamed, origins: [], lookalikes: [], edits: [] };
      const version = getOrSet(this.versions, sha256 + path, () => fresh);
      version.isNamed ||= isNamed;
      return version;
    };
    for (const { path, oldPath = path } of compareEntries(before, after)) {
      const [origin, version] = [versionAt(before, oldPath), versionAt(after, path)];
      if (!origin || !version) continue;
      const isSure = oldPath === path || origin.sha256 === version.sha256;
      (isSure ? version.origins : version.lookalikes).push(origin);
      if (oldPath === path) origin.edits.push(version);
    }
  }

  private async readPointers(git: Git): Promise<Map<string, Change[]>> {
    const commits = await commitsChanging(git, ALL_COMMITS, []);
    const files = commits.flatMap(({ commit, files: own }) =>
      own.map((file) => ({ ...file, commit: commit.id })),
    );
    return groupBy(await this.toChanges(git, files), ({ commit }) => commit);
  }

  /** The changes to pointers among `files`. */
  private async toChanges<F extends ChangedFile>(
    git: Git,
    files: F[],
  ): Promise<(Omit<F, 'before' | 'after'> & Change)[]> {
    const oids = files.flatMap(({ before: [first], after }) => [first ?? [], after ?? []].flat());
    const pointers = await pointersAmong(git, oids);
    return files.flatMap((file) => {
      const [before, after] = [pointers.get(file.before[0] ?? ''), pointers.get(file.after ?? '')];
      if (file.after !== undefined && !after) this.inGit.add(file.path);
      return (before ?? after) ? { ...file, before, after } : [];
    });
  }
}

async function stagedChanges(git: Git): Promise<ChangedFile[]> {
  const indexed = new Map((await listIndex(git)).map(({ path, oid }) => [path, oid]));
  return (await stagedFiles(git)).map(({ path, oid, kind }) => ({
    path,
    before: kind === 'A' || kind === 'U' ? [] : [oid],
    after: indexed.get(path),
  }));
}
