import { realpathSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Git } from '../../git/git.js';
import { hasManifest } from '../../manifest/manifest-file.js';
import { toError } from '../../support/errors.js';
import { NEARBY_FOLDER } from '../../worktree/own-files.js';
import { isRepository } from '../../worktree/path-guard.js';
import { type Context, openContext, type RepositoryOptions } from './context.js';

/** Runs `work` in the work tree that holds `folder`, or else in the nearest folder with a manifest, as an archive of one has. */
export async function inAnyTree<T>(
  folder: string,
  options: RepositoryOptions,
  work: (context: Context) => Promise<T>,
): Promise<T> {
  const opened = await openContext(folder, options).catch(toError);
  if (!(opened instanceof Error)) return work(opened);
  const cwd = realpathSync.native(folder);
  let root = cwd;
  while (!hasManifest(root) && root !== dirname(root)) root = dirname(root);
  if (!hasManifest(root) || isRepository(root)) throw opened;
  const scratch = join(root, NEARBY_FOLDER);
  try {
    return await work({ ...options, cwd, git: Git.absent(root, scratch) });
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
