import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { pathsOf } from '../support/collections.js';
import { toError } from '../support/errors.js';
import { remove } from '../support/files.js';
import type { Git, RunOptions } from './git.js';
import { joinNul } from './nul.js';

const INDEX_PATIENCE_MS = 5000;

/** Runs a command that writes the index. A GUI's `git status` holds the index's lock for a moment, so it waits for that. */
async function writeIndex(git: Git, args: string[], { input, env }: RunOptions = {}): Promise<string> {
  for (const start = Date.now(); ;) {
    try {
      // To a hook, such a command looks like a mixed reset, unless this variable says otherwise.
      return await git.run(args, { input, env: { ...env, S3LFS_STAGING: '1' } });
    } catch (error) {
      if (!toError(error).message.includes('index.lock') || Date.now() - start > INDEX_PATIENCE_MS)
        throw error;
      await setTimeout(50);
    }
  }
}

export async function updateIndex(git: Git, args: string[], options?: RunOptions): Promise<void> {
  await writeIndex(git, ['update-index', '--verbose', ...args], options);
}

/** Stores the index as a tree, and gives its id. */
export async function writeTree(git: Git): Promise<string> {
  return (await writeIndex(git, ['write-tree'])).trim();
}

/** Updates the index of the commit that is being made. */
async function updateCommitIndex(git: Git, args: string[], input?: string): Promise<void> {
  await updateIndex(git, args, { input });
  // `git commit PATH` commits from a temporary index, and holds the real one in index.lock until it is done.
  const held = join(git.gitDir, 'index.lock');
  if (isPartialCommit() && existsSync(held)) {
    await updateIndex(git, args, { input, env: { GIT_INDEX_FILE: held } });
  }
}

/** Whether the running hook is that of `git commit PATH`. */
export function isPartialCommit(): boolean {
  return basename(process.env.GIT_INDEX_FILE ?? '').startsWith('next-index-');
}

/** Stages git's own files as they are on disk, whatever hides them. */
export async function stageFiles(git: Git, paths: string[]): Promise<void> {
  if (paths.length > 0)
    await updateCommitIndex(
      git,
      '--add --remove --replace --ignore-skip-worktree-entries -z --stdin'.split(' '),
      joinNul(paths),
    );
}

/** Takes paths out of the index and leaves their files alone. */
export async function unstageFiles(git: Git, paths: string[]): Promise<void> {
  if (paths.length > 0) await updateCommitIndex(git, ['--force-remove', '-z', '--stdin'], joinNul(paths));
}

/** Writes files as the index has them, or in a conflict, as one `stage` does. */
export async function checkOutFromIndex(git: Git, paths: string[], stage?: number): Promise<void> {
  const options = stage === undefined ? ['--index'] : [`--stage=${stage}`];
  if (paths.length > 0)
    await writeIndex(git, ['checkout-index', '--force', ...options, '-z', '--stdin'], {
      input: joinNul(paths),
    });
}

/** Writes blobs to the work tree as a checkout would, and leaves the index as it is. */
export async function checkOutBlobs(git: Git, files: Omit<IndexedFile, 'stage'>[]): Promise<void> {
  const index = join(git.gitDir, `s3lfs-blobs-${process.pid}`);
  try {
    await setInIndex(git.withIndex(index), files);
    await checkOutFromIndex(git.withIndex(index), pathsOf(files));
  } finally {
    remove(index);
  }
}

/** The files that git sees and does not have. */
export async function untrackedFiles(git: Git): Promise<string[]> {
  const paths = await git.list(['ls-files', '-z', '--others', '--exclude-standard']);
  return paths.filter((path) => !path.endsWith('/'));
}

/** Puts objects in the index. A mode of 0 takes the path out. */
export async function setInIndex(git: Git, files: Omit<IndexedFile, 'stage'>[]): Promise<void> {
  const lines = files.map(({ mode, oid, path }) => `${mode} ${oid}\t${path}`);
  if (lines.length > 0) await updateCommitIndex(git, ['-z', '--index-info'], joinNul(lines));
}

/** A file that differs, with git's letter for how, and with the mode and object that it had before. */
export type DiffedFile = Omit<IndexedFile, 'stage'> & { kind: string; newMode: string };

/** Runs one of git's diff commands. */
export async function diffFiles(git: Git, [command = '', ...args]: string[], options?: RunOptions) {
  const fields = await git.list([command, '--raw', '--no-abbrev', '--no-renames', '-z', ...args], options);
  return fields.flatMap((field, index): DiffedFile | [] => {
    const [mode = '', newMode = '', oid = '', , kind = ''] = field.slice(1).split(' ');
    return index % 2 === 0 ? { path: fields[index + 1] ?? '', mode, newMode, oid, kind } : [];
  });
}

export function stagedFiles(git: Git): Promise<DiffedFile[]> {
  return diffFiles(git, ['diff', '--cached', '--no-relative', '--ignore-submodules=none']);
}

export async function hasConflicts(git: Git): Promise<boolean> {
  return (await git.run(['ls-files', '--unmerged'])) !== '';
}

export const SUBMODULE_MODE = '160000';

export interface IndexedFile {
  path: string;
  oid: string;
  mode: string;
  /** 0, or in a conflict 1 for the base, 2 for ours and 3 for theirs. */
  stage: number;
}

/** What git's index has under `paths`; by default, everything. */
export async function listIndex(git: Git, paths: string[] = []): Promise<IndexedFile[]> {
  return (await git.list(['ls-files', '-z', '--stage', '--', ...paths])).map((line) => {
    const [, mode = '', oid = '', stage, path = ''] = /^(\d+) (\w+) (\d)\t(.*)$/s.exec(line) ?? [];
    return { path, oid, mode, stage: Number(stage) };
  });
}

/** Gives the index the files that it had when it was listed as `earlier`. */
export async function resetIndexTo(git: Git, earlier: IndexedFile[]): Promise<void> {
  const now = new Map((await listIndex(git)).map((file) => [file.path, file]));
  const changed = earlier.filter(({ path, oid, mode, stage }) => {
    const file = now.get(path);
    now.delete(path);
    return stage === 0 && (file?.oid !== oid || file.mode !== mode);
  });
  await setInIndex(git, [...Array.from(now.values(), (file) => ({ ...file, mode: '0' })), ...changed]);
}
