import { sameVersion, type Version } from '../../local/state.js';

/**
 * - `clean`: the file is what the manifest names.
 * - `missing`: there is no file.
 * - `stale`: the manifest has moved on and the file has not.
 * - `modified`: the file has moved on and the manifest has not.
 * - `conflict`: both have moved on, or it is not known which version the file came from.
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
  /** Whether git has the path too, and so may have written the file. */
  isInGit?: boolean;
}

/** The base of a file of unknown origin. It is no entry's version, so such a file is never taken for an edit of one. */
export const UNKNOWN: Version = { sha256: '0'.repeat(64), executable: false };

/** The version that a file came from, and with that, its state. The first row that holds decides. */
export function judge(facts: Facts): { base?: Version; state: AssetState } {
  const { entry, disk, recorded, incoming, isPointer, wasOnceNamed, isInGit } = facts;
  const from = (base?: Version) => ({ base, state: classify(disk, base, entry) });
  const known = sameVersion(recorded, UNKNOWN) ? undefined : recorded;
  if (!disk) return from(recorded);
  if (sameVersion(disk, entry) || isPointer) return from(disk);
  if (disk.sha256 === incoming?.sha256 && disk.sha256 !== known?.sha256) return from(disk);
  if (sameVersion(disk, known) || !entry) return from(known);
  if (known && !isInGit) return from(known);
  if (disk.sha256 === entry.sha256 || wasOnceNamed) return from(disk);
  return from(UNKNOWN);
}

/** Whether the file has bytes that may be nowhere else. */
export function isEdited({ state }: { state: AssetState }): boolean {
  return state === 'modified' || state === 'conflict' || state === 'new';
}
