import { join } from 'node:path';
import { writeAtomically } from '../support/files.js';
import { Git } from './git.js';

/** Limits the work tree to what `patterns`, in the syntax of `.gitignore`, name. `env` is for the filters that run. */
export async function setSparseCheckout(
  git: Git,
  patterns: string[],
  env: Record<string, string>,
): Promise<void> {
  // The command for this takes other options in each release of git.
  writeAtomically(join(git.gitDir, 'info', 'sparse-checkout'), `${patterns.join('\n')}\n`);
  await git.configure({ 'core.sparsecheckout': 'true', 'core.sparsecheckoutcone': 'false' });
  await git.run(['read-tree', '-m', '-u', 'HEAD'], { env });
}
