import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { listIfExists, readIfExists } from '../support/files.js';
import { isRunning } from '../support/processes.js';
import { commitsAmong } from './commits.js';
import type { Git } from './git.js';
import { hasConflicts } from './index-files.js';

/** Whether `git commit PATH` is preparing its index, which it reports as a change of the work tree. */
export function isCommitting(gitDir: string, gitPid: string | undefined): boolean {
  return listIfExists(gitDir).some((name) => {
    const pid = /^next-index-(\d+)\.lock$/.exec(name)?.[1];
    return pid !== undefined && (gitPid === undefined ? isRunning(Number(pid)) : pid === gitPid);
  });
}

/** Whether a rebase is about to move on from the current version of the files in `paths`. */
export async function isPassingThrough(git: Git, paths: string[]): Promise<boolean> {
  const read = (file: string) => readIfExists(join(git.gitDir, file))?.toString().trim();
  const steps = (file: string) => read(`rebase-merge/${file}`)?.match(/^\w+/gm) ?? [];
  const pauses = (step = '') => /^(e|edit|b|break|x|exec)$/.test(step);
  const [next] = steps('git-rebase-todo');
  const hasStopped = read('rebase-merge/stopped-sha') !== undefined;
  const willMerge = next !== undefined && !hasStopped && !pauses(next) && !pauses(steps('done').at(-1));
  // `git am` can stop at any patch with no further hook, so only a rebase counts.
  const willApply =
    read('rebase-apply/rebasing') !== undefined &&
    Number(read('rebase-apply/next')) < Number(read('rebase-apply/last'));
  if (!willMerge && !willApply) return false;
  if (await hasConflicts(git)) return false;
  // An abort returns to the original commit while the list of steps is still there.
  const original = read('rebase-merge/orig-head') ?? read('rebase-apply/orig-head') ?? '';
  return (
    !/^[0-9a-f]+$/.test(original) || (await git.run(['diff', '--name-only', original, '--', ...paths])) !== ''
  );
}

/** Whether the commit being made is an old one that a rebase is only rewording or squashing. */
export function isRewording(git: Git): boolean {
  const done = readIfExists(join(git.gitDir, 'rebase-merge', 'done'))?.toString() ?? '';
  return /^(r|reword|s|squash|f|fixup)$/.test(done.match(/^\w+/gm)?.at(-1) ?? '');
}

export function isRebasing({ gitDir }: Git): boolean {
  return ['rebase-merge', 'rebase-apply/rebasing'].some((name) => existsSync(join(gitDir, name)));
}

/** Whether the next commit concludes a merge or a cherry-pick. */
export async function isMerging(git: Git): Promise<boolean> {
  return (await commitsAmong(git, ['MERGE_HEAD', 'CHERRY_PICK_HEAD'])).length > 0;
}

/** The commit that a merge, a cherry-pick or a rebase has stopped at. */
export async function mergedCommit(git: Git): Promise<string | undefined> {
  const names = ['MERGE_HEAD', 'CHERRY_PICK_HEAD', ...(isRebasing(git) ? ['REBASE_HEAD'] : [])];
  return (await commitsAmong(git, names))[0];
}

/** The commit in which a running merge or rebase has put the user's changes away. */
export async function findAutostash(git: Git): Promise<string | undefined> {
  const files = ['rebase-merge', 'rebase-apply'].map((folder) => join(git.gitDir, folder, 'autostash'));
  const names = files.flatMap((file) => readIfExists(file)?.toString().trim() || []);
  return (await commitsAmong(git, [...names, 'MERGE_AUTOSTASH']))[0];
}
