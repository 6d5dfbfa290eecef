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

/** All that decides what a file is. */
export interface Facts {
  entry?: Version;
  disk?: Version;
  /** The base that the work tree has on record. */
  recorded?: Version;
  /** The version that a command was about to put here, and may have before it was killed. */
  incoming?: Version;
  /** Whether the file is a Git LFS pointer, which git leaves as a stand-in. */
  isPointer?: boolean;
  /** Whether some commit names the file's content for this path. */
  wasOnceNamed?: boolean;
  /** What a file of unknown origin is taken to be an edit of. */
  presumed?: Version;
}

/** The version that a file came from, and with that, its state. The first row that holds decides. */
export function judge(facts: Facts): { base?: Version; state: AssetState } {
  const { entry, disk, recorded, incoming, isPointer, wasOnceNamed, presumed = entry } = facts;
  const from = (base?: Version) => ({ base, state: classify(disk, base, entry) });
  if (!disk) return from(recorded);
  if (sameVersion(disk, entry) || isPointer) return from(disk);
  if (disk.sha256 === incoming?.sha256 && disk.sha256 !== recorded?.sha256) return from(disk);
  if (recorded || !entry) return from(recorded);
  if (disk.sha256 === entry.sha256 || wasOnceNamed) return from(disk);
  return from(presumed);
}
