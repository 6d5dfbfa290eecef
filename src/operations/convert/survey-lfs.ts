import { join, posix } from 'node:path';
import type { Session } from '../../clone/session/session.js';
import { hashFiles } from '../../engine/hash-files.js';
import type { Git } from '../../git/git.js';
import { listIndex } from '../../git/index-files.js';
import {
  filteredByLfs,
  findLfsObject,
  pointerIn,
  pointersAmong,
  pointersInCommits,
  type Pointer,
} from '../../git/lfs.js';
import type { Source } from '../../store/store.js';
import { S3lfsError } from '../../support/errors.js';
import { lstatIfExists, readIfExists } from '../../support/files.js';
import { isOwnPath } from '../../worktree/own-files.js';
import { PathGuard } from '../../worktree/path-guard.js';

export interface LfsFile {
  path: string;
  executable: boolean;
  /** Absent for an ordinary blob under an LFS pattern, and for an empty file. */
  pointer?: Pointer;
}

export interface Located extends Source {
  file: string;
  path: string;
}

/** What git's index gives to Git LFS, and the text of each attributes file by its folder, outer ones first. */
export async function surveyLfs(git: Git): Promise<{ files: LfsFile[]; attributes: Map<string, Buffer> }> {
  const indexed = (await listIndex(git)).filter(({ mode }) => mode.startsWith('100'));
  const unmerged = indexed.find(({ stage }) => stage > 0);
  if (unmerged)
    throw new S3lfsError('usage', `${unmerged.path} has a merge conflict`, {
      hint: 'finish or abort the merge first',
    });
  const filtered = await filteredByLfs(
    git,
    indexed.map(({ path }) => path),
  );
  const inLfs = indexed.filter(({ path }) => filtered.has(path) && !isOwnPath(path));
  const pointers = await pointersAmong(
    git,
    inLfs.map(({ oid }) => oid),
  );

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
export async function locateContent(session: Session, files: LfsFile[]): Promise<Map<string, Located>> {
  const { git } = session;
  const guard = new PathGuard(git);
  const inWorkTree = files.flatMap(({ path, pointer }) => {
    const file = join(git.root, path);
    const stats = guard.problem(path) ? undefined : lstatIfExists(file);
    if (!stats?.isFile() || pointerIn(file, Number(stats.size))) return [];
    return {
      path,
      file,
      size: Number(stats.size),
      sha256: pointer?.isTransformed ? undefined : pointer?.sha256,
    };
  });
  const located = new Map((await checked(session, inWorkTree)).map((source) => [source.path, source]));
  const rest = files.flatMap(({ path, pointer }) =>
    pointer && !pointer.isTransformed && !located.has(path) ? { ...pointer, path } : [],
  );
  for (const source of await checked(session, inObjects(git, rest))) located.set(source.path, source);
  return located;
}

/** Every object that any commit names, each with the version before it, and the paths of those that are not here. */
export async function locateHistory(
  session: Session,
  current: Located[],
): Promise<{ sources: Located[]; lacking: string[] }> {
  const pointers = [
    ...new Map((await pointersInCommits(session.git)).map((pointer) => [pointer.sha256, pointer])).values(),
  ];
  const files = new Map(current.map(({ sha256, file }) => [sha256, file]));
  const unseen = pointers.filter(({ sha256 }) => !files.has(sha256));
  for (const { sha256, file } of await checked(session, inObjects(session.git, unseen)))
    files.set(sha256, file);
  const latest = new Map<string, Pointer>();
  const sources = pointers.flatMap((pointer) => {
    const { path, sha256, size } = pointer;
    const [file, previous] = [files.get(sha256), latest.get(path)];
    latest.set(path, pointer);
    return file === undefined ? [] : { path, sha256, size, file, previous };
  });
  return { sources, lacking: pointers.filter(({ sha256 }) => !files.has(sha256)).map(({ path }) => path) };
}

function inObjects(git: Git, pointers: (Pointer & { path: string })[]) {
  return pointers.flatMap(({ path, sha256, size }) => {
    const file = findLfsObject(git, sha256);
    return file === undefined ? [] : { path, sha256, size, file };
  });
}

/** The candidates whose files have the hash expected of them, if any is, in their order. */
async function checked(
  session: Session,
  candidates: { path: string; file: string; size: number; sha256?: string }[],
) {
  const progress = session.progress.hash;
  for (const { size } of candidates) progress.total += size;
  const hashes = await hashFiles(session.scheduler, candidates, progress);
  return candidates.flatMap((candidate): Located[] => {
    const hashed = hashes.get(candidate);
    if (!hashed || hashed instanceof S3lfsError || hashed.sha256 !== (candidate.sha256 ?? hashed.sha256))
      return [];
    return [{ path: candidate.path, file: candidate.file, sha256: hashed.sha256, size: hashed.size }];
  });
}
