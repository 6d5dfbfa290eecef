import { existsSync } from 'node:fs';
import type { Git } from '../../git/git.js';
import { displacedHooks, missingHooks } from '../../git/hooks/hook-files.js';
import { ownPlace } from '../../git/launcher.js';
import { hasManifest } from '../../manifest/manifest-file.js';
import { notedPlace, PLACE_KEY } from '../settings/own-place.js';
import type { Context } from './context.js';
import { emitWarning } from './events.js';
import { submodulesOf } from './submodules.js';

/** Warns if hooks that were installed no longer run s3lfs. With `always`, also if they never were. */
export async function warnOfDisplacedHooks(context: Context, { always = false } = {}): Promise<void> {
  const { git } = context;
  const wasInstalled = isInstalled(git);
  const displaced = (wasInstalled || always) && !git.isBare ? await displacedHooks(git).catch(() => []) : [];
  if (displaced.length === 0) {
    if (wasInstalled && (await isOtherRelease(git)))
      emitWarning(
        context,
        'the git hooks run another release of s3lfs, which may take assets that you have not picked',
        'run `s3lfs install`',
      );
    return;
  }
  const names = displaced.map(({ name }) => name);
  const result = names.includes('pre-push') ? 'a push uploads no asset' : 'assets fall out of step';
  const lefthook = displaced.some(({ isLefthooks }) => isLefthooks)
    ? '; lefthook will undo that unless its settings run s3lfs, as docs/git.md in the s3lfs package shows'
    : '';
  emitWarning(
    context,
    `these git hooks ${wasInstalled ? 'no longer' : 'do not'} run s3lfs, so ${result}: ${names.join(', ')}`,
    `run \`s3lfs install\`, and \`s3lfs push\` for anything that was pushed without them${lefthook}`,
  );
}

/** Git gives a submodule none of the hooks of the repository that holds it. */
export async function warnOfBareSubmodules(context: Context): Promise<void> {
  if (!isInstalled(context.git) && hasManifest(context.git.root)) return;
  const paths = (await submodulesOf(context)).flatMap(({ path, context: { git } }) =>
    isInstalled(git) ? [] : path,
  );
  const message = 'these submodules have assets, and no hooks to fetch or upload them';
  const hint = 'run `s3lfs install`, and then `s3lfs sync --recurse-submodules`';
  emitWarning(context, message, hint, paths);
}

export function isInstalled({ config }: Git): boolean {
  return config.has(PLACE_KEY);
}

/** Whether Git LFS brought the hooks, and the user has not asked for them. They then leave the manifest's assets alone. */
export function isForLfsOnly(git: Git): boolean {
  return git.config.has('s3lfs-lfs.place') && !isInstalled(git);
}

async function isOtherRelease(git: Git): Promise<boolean> {
  const [, cli = ''] = notedPlace(git);
  return cli !== ownPlace()[1] && existsSync(cli) && (await missingHooks(git)).includes('pre-commit');
}
