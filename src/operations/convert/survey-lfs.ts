import { join, posix } from 'node:path';
import { checked, inObjects, type Located } from '../../clone/lfs/local-objects.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import type { Git } from '../../git/git.js';
import { listIndex } from '../../git/index-files.js';
import { filteredByLfs, type Pointer, pointerIn, pointersAmong } from '../../git/lfs/pointers.js';
import { oidsOf, pathsOf } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';
import { lstatIfExists, readIfExists } from '../../support/files.js';
import { isOwnPath } from '../../worktree/own-files.js';
import { PathGuard } from '../../worktree/path-guard.js';

export interface LfsFile {
  path: string;
  executable: boolean;
  /** Absent for an ordinary blob under an LFS pattern, and for an empty file. */
  pointer?: Pointer;
}

/** What git's index gives to Git LFS, and the text of each attributes file by its folder, outer ones first. */
export async function surveyLfs(git: Git): Promise<{ files: LfsFile[]; attributes: Map<string, Buffer> }> {
  const indexed = (await listIndex(git)).filter(({ mode }) => mode.startsWith('100'));
  const unmerged = indexed.find(({ stage }) => stage > 0);
  if (unmerged) throw misuse(`${unmerged.path} has a merge conflict`, 'finish or abort the merge first');
  const filtered = await filteredByLfs(git, pathsOf(indexed));
  const inLfs = indexed.filter(({ path }) => filtered.has(path) && !isOwnPath(path));
  const pointers = await pointersAmong(git, oidsOf(inLfs));

  const guard = new PathGuard(git);
  const folders = indexed.flatMap(({ path }) =>
    path.endsWith('/.gitattributes') ? posix.dirname(path) : [],
  );
  const attributes = new Map<string, Buffer>();
  for (const folder of ['', ...folders.sort((a, b) => a.length - b.length)]) {
    const file = join(git.root, folder, '.gitattributes');
    const text =
      !guard.problem(posix.join(folder, 'any')) && lstatIfExists(file)?.isFile() && readIfExists(file);
    if (text) attributes.set(folder, text);
  }
  return {
    files: inLfs.map(({ path, oid, mode }) => ({
      path,
      executable: mode === '100755',
      pointer: pointers.get(oid),
    })),
    attributes,
  };
}

/** Finds each file's committed content, checked against its pointer. Those with none here are left out. */
export async function locateContent(workTree: WorkTree, files: LfsFile[]): Promise<Map<string, Located>> {
  const { git } = workTree;
  const guard = new PathGuard(git);
  const inWorkTree = files.flatMap(({ path, pointer }) => {
    const file = join(git.root, path);
    const stats = guard.problem(path) ? undefined : lstatIfExists(file);
    if (!stats?.isFile() || pointerIn(file, Number(stats.size))) return [];
    const sha256 = pointer?.isTransformed ? undefined : pointer?.sha256;
    return { path, file, size: Number(stats.size), sha256 };
  });
  const located = new Map((await checked(workTree, inWorkTree)).map((source) => [source.path, source]));
  const rest = files.flatMap(({ path, pointer }) =>
    pointer && !pointer.isTransformed && !located.has(path) ? { ...pointer, path } : [],
  );
  for (const source of await checked(workTree, inObjects(git, rest))) located.set(source.path, source);
  return located;
}
