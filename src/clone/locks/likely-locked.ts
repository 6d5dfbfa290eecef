import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isSmallText } from '../../support/files.js';
import { Sidecars } from '../../worktree/sidecars.js';
import { hasPresetExtension } from '../settings/presets.js';

/**
 * Whether a file of git's own is of a kind that people lock: anything but plain source. Asking the bucket about a push of
 * code alone would slow every team down. The hooks load this, so it must load little.
 */
export function isLikelyLocked(root: string, path: string): boolean {
  const file = join(root, path);
  return (
    hasPresetExtension(path, 'lockable') ||
    new Sidecars().suffixes.some((suffix) => existsSync(file + suffix)) ||
    (existsSync(file) && !isSmallText(file))
  );
}
