import { join, posix } from 'node:path';
import { Git } from '../../git/git.js';
import { quoteIfNeeded } from '../../git/shell.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { ifPossible } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import { MANIFEST_FILE } from '../../worktree/own-files.js';
import type { Context } from './context.js';
import { emitWarning } from './events.js';

/** Only the root's manifest is read, so this names any other, as a subtree brings, whose assets are not there. */
export async function warnOfNestedManifests(context: Context): Promise<void> {
  const { git } = context;
  const paths = await git.list(['ls-files', '-z', '--', `:(glob)*/**/${MANIFEST_FILE}`]);
  for (const path of new Set(paths)) {
    const folder = posix.dirname(path);
    if (!(await lacksAssets(git, folder))) continue;
    emitWarning(
      context,
      's3lfs reads only the manifest at the root, so it does not check out the assets of this one',
      `at the root, run \`s3lfs get URL . -o ${quoteIfNeeded(folder)}\` with the URL of the repository that it came from; --rev names the commit, and --force replaces older files`,
      [path],
    );
  }
}

/** Goes by sizes, and reads no asset. A manifest that cannot be read names none. */
async function lacksAssets(git: Git, folder: string): Promise<boolean> {
  const root = join(git.root, folder);
  const manifest = await findManifest(Git.absent(root, git.gitDir)).catch(() => undefined);
  return [...(manifest?.entries ?? [])].some(([path, { size }]) => {
    const stats = ifPossible(() => lstatIfExists(join(root, path)));
    return !stats || (size !== undefined && Number(stats.size) !== size);
  });
}
