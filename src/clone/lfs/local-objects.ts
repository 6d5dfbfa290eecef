import { hashFiles } from '../../engine/hash-files.js';
import type { Git } from '../../git/git.js';
import { findLfsObject, type Pointer, pointersInCommits } from '../../git/lfs/pointers.js';
import type { Source } from '../../store/index.js';
import { pathsOf } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import type { WorkTree } from '../session/work-tree.js';

export interface Located extends Source {
  file: string;
  path: string;
}

/** Every object that any commit names, each with the version before it, and the paths of those that are not here. */
export async function locateHistory(
  workTree: WorkTree,
  current: Located[],
  isWanted: (sha256: string) => boolean = () => true,
): Promise<{ sources: Located[]; lacking: string[] }> {
  const pointers = [
    ...new Map((await pointersInCommits(workTree.git)).map((pointer) => [pointer.sha256, pointer])).values(),
  ];
  const files = new Map(current.map(({ sha256, file }) => [sha256, file]));
  const unseen = pointers.filter(({ sha256 }) => isWanted(sha256) && !files.has(sha256));
  for (const { sha256, file } of await checked(workTree, inObjects(workTree.git, unseen)))
    files.set(sha256, file);
  const latest = new Map<string, Pointer>();
  const sources = pointers.flatMap((pointer) => {
    const { path, sha256, size } = pointer;
    const [file, previous] = [files.get(sha256), latest.get(path)];
    latest.set(path, pointer);
    return file === undefined ? [] : { path, sha256, size, file, previous };
  });
  return { sources, lacking: pathsOf(pointers.filter(({ sha256 }) => !files.has(sha256))) };
}

export function inObjects(git: Git, pointers: (Pointer & { path: string })[]) {
  return pointers.flatMap(({ path, sha256, size }) => {
    const file = findLfsObject(git, sha256);
    return file === undefined ? [] : { path, sha256, size, file };
  });
}

/** The candidates whose files have the hash expected of them, if any is, in their order. */
export async function checked(
  workTree: WorkTree,
  candidates: { path: string; file: string; size: number; sha256?: string }[],
) {
  const progress = workTree.progress.hash;
  for (const { size } of candidates) progress.total += size;
  const hashes = await hashFiles(workTree.scheduler, candidates, { progress });
  return candidates.flatMap((candidate): Located[] => {
    const hashed = hashes.get(candidate);
    if (!hashed || hashed instanceof S3lfsError || hashed.sha256 !== (candidate.sha256 ?? hashed.sha256))
      return [];
    return [{ path: candidate.path, file: candidate.file, sha256: hashed.sha256, size: hashed.size }];
  });
}
