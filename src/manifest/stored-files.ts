import { findObjects, readBlobsOf } from '../git/blobs.js';
import type { Git } from '../git/git.js';
import { listIndex } from '../git/index-files.js';
import { getOrSet } from '../support/collections.js';
import type { S3lfsError } from '../support/errors.js';
import { isManifestFile, isShardFile, MANIFEST_PATHS, SHARD_FOLDER } from '../worktree/own-files.js';
import { Document, recentFiles } from './document.js';
import { EntryList } from './entry-list.js';
import type { Entries } from './entry.js';
import { entriesOfLists } from './manifest.js';

/** One version of one of the manifest's files, as git stores it. */
export interface StoredFile {
  oid: string;
  path: string;
  /** The commits that have it. */
  commits: string[];
}

/** Every version of the manifest's files that any of `commits` has. It takes two processes, however many they are. */
export async function filesInCommits(git: Git, commits: string[]): Promise<StoredFile[]> {
  const names = commits.flatMap((commit) => MANIFEST_PATHS.map((path) => ({ commit, path })));
  const objects = await findObjects(
    git,
    names.map(({ commit, path }) => `${commit}:${path}`),
  );
  const [files, trees] = [new Map<string, StoredFile>(), new Map<string, StoredFile>()];
  const add = (into: Map<string, StoredFile>, oid: string, path: string, holders: string[]) => {
    const file = getOrSet(into, oid, () => ({ oid, path, commits: [] }));
    for (const commit of holders) file.commits.push(commit);
  };
  for (const [index, { commit, path }] of names.entries()) {
    const { oid = '', type } = objects[index] ?? {};
    if (type === (path === SHARD_FOLDER ? 'tree' : 'blob'))
      add(type === 'tree' ? trees : files, oid, path, [commit]);
  }
  for await (const [{ oid, commits: holders }, tree] of readBlobsOf(git, [...trees.values()])) {
    for (const entry of entriesOfTree(tree ?? Buffer.of(), oid.length / 2)) {
      const path = `${SHARD_FOLDER}/${entry.name}`;
      if (isShardFile(path)) add(files, entry.oid, path, holders);
    }
  }
  return [...files.values()];
}

/** The manifest's files in a work tree's index, with every side of a merge. */
export async function filesInIndex(git: Git): Promise<StoredFile[]> {
  const files = (await listIndex(git, MANIFEST_PATHS)).filter(({ path }) => isManifestFile(path));
  return files.map(({ oid, path }) => ({ oid, path, commits: [] }));
}

export async function entriesInIndex(git: Git): Promise<Entries> {
  const files: [string, EntryList][] = [];
  for await (const [{ path }, parsed] of parseFiles(git, await filesInIndex(git)))
    if (parsed instanceof Document) files.push([path, parsed.list]);
  return entriesOfLists(files);
}

export async function* parseFiles(
  git: Git,
  files: StoredFile[],
): AsyncGenerator<[StoredFile, Document | S3lfsError]> {
  for await (const [file, bytes] of recentFiles.read(git, files, ({ oid }) => oid)) {
    const where = ` in ${file.commits[0]?.slice(0, 12) ?? 'the index'}`;
    yield [file, Document.tryParse(bytes, file.path, where)];
  }
}

/** Each entry is a mode, a space, a name, a NUL and the bytes of an id. */
function* entriesOfTree(tree: Buffer, idLength: number): Generator<{ name: string; oid: string }> {
  for (let start = 0, nul; (nul = tree.indexOf(0, start)) >= 0; start = nul + 1 + idLength) {
    yield {
      name: tree.toString('utf8', tree.indexOf(' ', start) + 1, nul),
      oid: tree.toString('hex', nul + 1, nul + 1 + idLength),
    };
  }
}

/** Whether the index has both sides of a merge for any of the manifest's files. */
export async function isUnmerged(git: Git): Promise<boolean> {
  return (await listIndex(git, MANIFEST_PATHS)).some(({ stage }) => stage > 0);
}
