import { statSync } from 'node:fs';
import { uptime } from 'node:os';
import { join } from 'node:path';
import { blobIdsOf } from '../../git/blobs.js';
import { findCommit, listTree } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { isMerging } from '../../git/in-progress.js';
import { checkOutBlobs } from '../../git/index-files.js';
import { workTreeFile } from '../../local/files.js';
import { readLines } from '../../local/notes.js';
import { S3lfsError } from '../../support/errors.js';
import { ifExists, lstatIfExists, remove, writeAtomically } from '../../support/files.js';

// Git writes a merge's files first, and moves HEAD last. Killed in between, it leaves what looks like the user's changes.

const noteOf = (git: Git) => workTreeFile(git, 'merging');

/** Runs a merge of `other`, with a note for `undoKilledMerge`. */
export async function withMergeNote<T>(git: Git, other: string, merge: () => Promise<T>): Promise<T> {
  const ends = [await findCommit(git, 'HEAD'), await findCommit(git, other)];
  writeAtomically(noteOf(git), ends.join('\n'));
  return merge().finally(() => remove(noteOf(git)));
}

/** Puts back the files that such a merge has taken away or replaced. One that has been edited since stays. */
export async function undoKilledMerge(git: Git): Promise<void> {
  const [head, other] = readLines(noteOf(git));
  if (
    head !== undefined &&
    other !== undefined &&
    head === (await findCommit(git, 'HEAD')) &&
    !(await isMerging(git))
  ) {
    clearLock(git);
    const byPath = async (commit: string) =>
      new Map((await listTree(git, commit)).map((file) => [file.path, file]));
    const [ours, theirs] = await Promise.all([byPath(head), byPath(other)]);
    const changed = await git.list(['diff', '-z', '--name-only', '--no-renames', `${head}...${other}`, '--']);
    const hasBytes = (path: string) =>
      [lstatIfExists(join(git.root, path))].some((stats) => stats?.isFile() && stats.size > 0);
    const incoming = changed.filter((path) => ours.get(path)?.oid !== theirs.get(path)?.oid);
    const ids = await blobIdsOf(git, incoming.filter(hasBytes));
    const isTheirs = (path: string) => ids.has(path) && ids.get(path) === theirs.get(path)?.oid;
    for (const path of incoming.filter(isTheirs)) remove(join(git.root, path));
    await checkOutBlobs(
      git,
      incoming.flatMap((path) => (hasBytes(path) ? [] : (ours.get(path) ?? []))),
    );
  }
  remove(noteOf(git));
}

/** Only a lock from before the computer started is surely nobody's. */
function clearLock(git: Git): void {
  const lock = join(git.gitDir, 'index.lock');
  const made = ifExists(() => statSync(lock).mtimeMs);
  if (made !== undefined && made > Date.now() - 1000 * uptime())
    throw new S3lfsError('git', `a pull was cut short, and ${lock} is still there`, {
      hint: 'if no git is running, delete that file',
    });
  remove(lock);
}
