import { join } from 'node:path';
import { writeAtomically } from '../support/files.js';
import { Git } from './git.js';
import { IN_CHARGE } from './hooks/intent.js';
import { updateIndex } from './index-files.js';
import { joinNul } from './nul.js';
import { literally } from './pathspecs.js';

/** Limits the work tree to what `patterns`, in the syntax of `.gitignore`, name. `env` is for the filters that run. */
export async function setSparseCheckout(
  git: Git,
  patterns: string[],
  env: Record<string, string>,
): Promise<void> {
  // The command for this takes other options in each release of git.
  writeAtomically(join(git.gitDir, 'info', 'sparse-checkout'), `${patterns.join('\n')}\n`);
  await git.configure({ 'core.sparsecheckout': 'true', 'core.sparsecheckoutcone': 'false' });
  // Git leaves a file whose times have changed, as by a new mode.
  await git.run(['update-index', '-q', '--refresh'], { allow: [1] });
  await git.run(['read-tree', '-m', '-u', 'HEAD'], { env });
}

/** Takes away git's unchanged files that have come to lie outside the patterns, as by a move. */
export async function reapplySparseCheckout(git: Git): Promise<void> {
  if (git.flag('core.sparsecheckout', false))
    await git.run(['sparse-checkout', 'reapply'], { env: { [IN_CHARGE]: git.root } });
}

/** The files at and under `paths` that a sparse checkout keeps off the disk. */
export async function skippedFiles(git: Git, paths: string[]): Promise<string[]> {
  if (!git.flag('core.sparsecheckout', false)) return [];
  const lines = await git.list(['ls-files', '-z', '-t', '--', ...literally(paths)]);
  return lines.flatMap((line) => (line.startsWith('S ') ? line.slice(2) : []));
}

/** Without this mark, a file that is not on disk counts as deleted. */
export async function markSkipped(git: Git, paths: string[]): Promise<void> {
  if (paths.length > 0)
    await updateIndex(git, ['--skip-worktree', '-z', '--stdin'], { input: joinNul(paths) });
}
