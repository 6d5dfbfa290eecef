import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Git } from '../../git/git.js';
import { installHooks, missingHooks, uninstallHooks } from '../../git/hooks/hook-files.js';
import { ownFolders, ownPlace } from '../../git/launcher.js';
import { usesLfsServer } from '../../git/lfs/server-url.js';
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
  if (isInstalled(git)) await installHooks(git);
  else await installPushGuard(git);
}

/**
 * Gives a clone that only Git LFS has set up the pre-push hook of s3lfs. A folder of hooks that others may share is
 * left to `s3lfs lfs install`.
 */
export async function addPushGuard(git: Git): Promise<void> {
  if (git.isBare || git.config.has('core.hookspath') || !(await usesLfsServer(git))) return;
  await dropRepeatedFilter(git);
  const hook = join(git.commonDir, 'hooks', 'pre-push');
  // Git LFS's own lines must be there, for the day when the clone has another server.
  if (!existsSync(hook)) await git.run(['lfs', 'update']).catch(() => undefined);
  if (existsSync(hook)) await installPushGuard(git);
}

async function installPushGuard(git: Git): Promise<void> {
  const place = { 's3lfs-lfs.place': ownPlace().join('|'), 's3lfs-lfs.folders': ownFolders() };
  if (git.value('s3lfs-lfs.place') !== place['s3lfs-lfs.place']) await git.configure(place);
  if ((await missingHooks(git)).includes('pre-push')) await installHooks(git, ['pre-push']);
}

export async function removePushGuard(git: Git): Promise<void> {
  if (!isInstalled(git)) await uninstallHooks(git);
  await git.run(['config', '--local', '--remove-section', 's3lfs-lfs'], { allow: [128] });
}
