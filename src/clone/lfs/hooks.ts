import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Git } from '../../git/git.js';
import { installHooks, missingHooks, uninstallHooks } from '../../git/hooks/hook-files.js';
import { ownFolders, ownPlace } from '../../git/launcher.js';
import { giveBackReadOnly, takeOverReadOnly } from '../../git/lfs/read-only.js';
import { namesLfsServer, usesLfsServer } from '../../git/lfs/server-url.js';
import { dropRepeatedFilter } from '../../git/lfs/wrapper.js';
import { toError } from '../../support/errors.js';
import type { Context } from '../session/context.js';
import { emitWarning } from '../session/events.js';
import { isInstalled } from '../session/hook-check.js';

/** Without Git LFS's hooks a push would leave its files behind, and it adds them only where it finds none. */
export async function installLfsHooks(context: Context): Promise<void> {
  const { git } = context;
  await uninstallHooks(git);
  await git
    .run(git.config.has('filter.lfs.clean') ? ['lfs', 'update'] : ['lfs', 'install', '--local'])
    .catch((error: unknown) => {
      const hint = 'install Git LFS, and check that the pre-push hook runs `git lfs pre-push "$@"`';
      emitWarning(context, toError(error).message, hint);
    });
  await dropRepeatedFilter(git);
  await installForLfs(git);
}

/**
 * Gives a clone that only Git LFS has set up the hooks of s3lfs. A folder of hooks that others may share is
 * left to `s3lfs lfs install`.
 */
export async function addHooksForLfs(git: Git): Promise<void> {
  if (git.isBare || git.config.has('core.hookspath') || !(await usesLfsServer(git))) return;
  await dropRepeatedFilter(git);
  const hook = join(git.commonDir, 'hooks', 'pre-push');
  // Git LFS's own lines must be there, for the day when the clone has another server.
  if (!existsSync(hook)) await git.run(['lfs', 'update']).catch(() => undefined);
  if (existsSync(hook)) await installForLfs(git);
}

async function installForLfs(git: Git): Promise<void> {
  const place = { 's3lfs-lfs.place': ownPlace().join('|'), 's3lfs-lfs.folders': ownFolders() };
  if (git.value('s3lfs-lfs.place') !== place['s3lfs-lfs.place']) await git.configure(place);
  const missing = await missingHooks(git);
  const skipped = missing.length > 0 ? await installHooks(git, missing) : [];
  if (skipped.length === 0 && namesLfsServer(git)) await takeOverReadOnly(git);
}

export async function removeHooksForLfs(git: Git): Promise<void> {
  await giveBackReadOnly(git);
  if (!isInstalled(git)) await uninstallHooks(git);
  await git.run(['config', '--local', '--remove-section', 's3lfs-lfs'], { allow: [128] });
}
