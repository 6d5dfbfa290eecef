import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Git } from '../../git/git.js';
import { installHooks, missingHooks, uninstallHooks } from '../../git/hooks/hook-files.js';
import { ownFolders, ownPlace } from '../../git/launcher.js';
import { giveBackReadOnly, takeOverReadOnly } from '../../git/lfs/read-only.js';
import { namesLfsServer, usesLfsServer } from '../../git/lfs/server-url.js';
import { PORT_KEY } from '../../git/lfs/user-config.js';
import { dropRepeatedFilter } from '../../git/lfs/wrapper.js';
import { toError } from '../../support/errors.js';
import type { Context } from '../session/context.js';
import { emitWarning } from '../session/events.js';
import { isInstalled } from '../session/hook-check.js';

const MERGE_DRIVER = 'merge.lfs.driver';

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

/** For a command of s3lfs's own. Git LFS does not run in a clone that has none of its files yet, and so adds no hooks. */
export async function catchUpWithLfs({ git }: Context): Promise<void> {
  const isSetUp = git.config.has(PORT_KEY) && git.config.has('filter.lfs.clean');
  if (isSetUp && namesLfsServer(git) && !git.config.has(MERGE_DRIVER))
    await addHooksForLfs(git).catch(() => undefined);
}

async function installForLfs(git: Git): Promise<void> {
  const place = { 's3lfs-lfs.place': ownPlace().join('|'), 's3lfs-lfs.folders': ownFolders() };
  if (git.value('s3lfs-lfs.place') !== place['s3lfs-lfs.place']) await git.configure(place);
  const missing = await missingHooks(git);
  const skipped = missing.length > 0 ? await installHooks(git, missing) : [];
  if (!namesLfsServer(git)) return;
  if (skipped.length === 0) await takeOverReadOnly(git);
  // With no driver, git merges two pointers as text, and leaves that in place of the user's file.
  if (!git.config.has(MERGE_DRIVER)) await git.configure({ [MERGE_DRIVER]: 'false' });
}

export async function removeHooksForLfs(git: Git): Promise<void> {
  await giveBackReadOnly(git);
  await git.run(['config', '--local', '--unset', MERGE_DRIVER, '^false$'], { allow: [5] });
  if (!isInstalled(git)) await uninstallHooks(git);
  await git.run(['config', '--local', '--remove-section', 's3lfs-lfs'], { allow: [128] });
}
