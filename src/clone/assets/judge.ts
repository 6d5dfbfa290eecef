import { sameVersion, type Version } from '../../local/state.js';

/**
 * - `clean`: the file is what the manifest names.
 * - `missing`: there is no file.
 * - `stale`: the manifest has moved on and the file has not.
 * - `modified`: the file has moved on and the manifest has not.
 * - `conflict`: both have moved on.
 * - `new`: there is a file that neither the manifest nor the work tree's state knows.
 */
export type AssetState = 'clean' | 'missing' | 'stale' | 'modified' | 'conflict' | 'new';

export function classify(disk?: Version, base?: Version, entry?: Version): AssetState {
  if (!disk) return 'missing';
  if (sameVersion(disk, entry)) return 'clean';
  if (!base && !entry) return 'new';
  if (sameVersion(disk, base)) return 'stale';
  return sameVersion(entry, base) ? 'modified' : 'conflict';
}
