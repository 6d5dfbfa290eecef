import { join } from 'node:path';
import { listIfExists, readIfExists } from '../../support/files.js';
import type { Git } from '../git.js';
import type { HookName } from './hook-names.js';

const LEFTHOOK_CONFIG = /^\.?lefthook(-local)?\.(ya?ml|toml|jsonc?)$/;

/** Whether a hook with this text runs s3lfs: by itself, or through lefthook's settings. */
export function runsS3lfs(root: string, name: HookName, text: Buffer | undefined): boolean {
  if (text?.includes('s3lfs') && text.includes(name)) return true;
  if (!text?.includes('lefthook')) return false;
  return [root, join(root, '.config')].some((folder) =>
    listIfExists(folder).some(
      (file) =>
        LEFTHOOK_CONFIG.test(file) && readIfExists(join(folder, file))?.includes(`s3lfs hook ${name}`),
    ),
  );
}

/** While its pre-commit jobs run, lefthook keeps the unstaged part of a partly staged file in a patch. */
export function setAsideByLefthook({ gitDir, commonDir }: Git): string {
  return [gitDir, commonDir]
    .map((folder) => readIfExists(join(folder, 'info', 'lefthook-unstaged.patch')) ?? '')
    .join('');
}
