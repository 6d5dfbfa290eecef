import { installHooks, uninstallHooks } from '../../git/hooks/hook-files.js';
import { toError } from '../../support/errors.js';
import { isInstalled } from '../session/hook-check.js';
import type { Context } from '../session/session.js';

/** Without Git LFS's hooks a push would leave its files behind, and it adds them only where it finds none. */
export async function installLfsHooks({ git, onEvent }: Context): Promise<void> {
  await uninstallHooks(git);
  await git
    .run(git.config.has('filter.lfs.clean') ? ['lfs', 'update'] : ['lfs', 'install', '--local'])
    .catch((error: unknown) => {
      const hint = 'install Git LFS, and check that the pre-push hook runs `git lfs pre-push "$@"`';
      onEvent?.({ type: 'warning', message: toError(error).message, hint });
    });
  if (isInstalled(git)) await installHooks(git);
}
