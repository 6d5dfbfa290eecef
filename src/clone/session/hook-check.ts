import { displacedHooks } from '../../git/hook-files.js';
import type { Context } from './session.js';

/** Warns if hooks that were installed no longer run s3lfs. With `always`, also if they never were. */
export async function warnOfDisplacedHooks(
  { git, onEvent }: Context,
  { always = false } = {},
): Promise<void> {
  const wasInstalled = git.config.has('s3lfs-install.place');
  const displaced = (wasInstalled || always) && !git.isBare ? await displacedHooks(git).catch(() => []) : [];
  if (displaced.length === 0) return;
  const names = displaced.map(({ name }) => name);
  const result = names.includes('pre-push') ? 'a push uploads no asset' : 'assets fall out of step';
  const lefthook = displaced.some(({ isLefthooks }) => isLefthooks)
    ? '; lefthook will undo that unless its settings run s3lfs, as docs/git.md in the s3lfs package shows'
    : '';
  onEvent?.({
    type: 'warning',
    message: `these git hooks ${wasInstalled ? 'no longer' : 'do not'} run s3lfs, so ${result}: ${names.join(', ')}`,
    hint: `run \`s3lfs install\`, and \`s3lfs push\` for anything that was pushed without them${lefthook}`,
  });
}
