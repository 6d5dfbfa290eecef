import { Git } from '../../git/git.js';
import { listIndex } from '../../git/index-files.js';
import { pointerIn, type Pointer } from '../../git/lfs/pointers.js';
import { namesLfsServer } from '../../git/lfs/server-url.js';
import { ifPossible } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import { patternList, type Filter } from '../../worktree/filter.js';
import { fileOf } from '../../worktree/path-guard.js';
import { WorkTree } from '../session/work-tree.js';
import { parsePatterns } from '../settings/patterns.js';

/** Which of Git LFS's files this work tree is to hold, by its own settings and by Git LFS's. */
export async function wantedFromLfs(workTree: WorkTree): Promise<Filter> {
  const isWanted = await workTree.filter();
  const patternsOf = (key: string) => parsePatterns(workTree.git.value(key) ?? '') ?? [];
  const include = patternsOf('lfs.fetchinclude');
  const isIn = include.length > 0 ? await patternList(include) : () => true;
  const isOut = await patternList(patternsOf('lfs.fetchexclude'));
  return (path) => isWanted(path) && isIn(path) && !isOut(path);
}

/** The pointer that lies at `path` in place of its content, if one does. */
export function pointerAt(git: Git, path: string): Pointer | undefined {
  const file = fileOf(git, path);
  const stats = ifPossible(() => lstatIfExists(file));
  return stats?.isFile() ? ifPossible(() => pointerIn(file, Number(stats.size))) : undefined;
}

/** Where s3lfs serves Git LFS: the wanted files that a clone or a pull has left as pointers. */
export async function findLeftPointers(
  workTree: WorkTree,
): Promise<(Pointer & { path: string; oid: string })[]> {
  const { git } = workTree;
  const index = namesLfsServer(git) ? await listIndex(git, [':(attr:filter=lfs)']) : [];
  const pointers = index.flatMap(({ path, oid, stage }) => {
    const pointer = stage === 0 ? pointerAt(git, path) : undefined;
    return pointer ? { ...pointer, path, oid } : [];
  });
  const isWanted = pointers.length > 0 ? await wantedFromLfs(workTree) : () => false;
  return pointers.filter(({ path }) => isWanted(path));
}
