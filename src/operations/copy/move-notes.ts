import { join } from 'node:path';
import type { OpenBucket } from '../../clone/session/open-bucket.js';
import { isRecord, textIn } from '../../support/collections.js';
import { readJson, writeAtomically } from '../../support/files.js';

/** What the clone that switched remembers, for the run that follows. */
export interface MoveNotes {
  /** The former store's. */
  profile?: string;
  /** The hash of each lock and handover, by key, as it was last carried over. */
  carried: Record<string, unknown>;
}

const fileOf = ({ folder }: OpenBucket) => join(folder, 'move.json');

export function readMove(target: OpenBucket): MoveNotes | undefined {
  const saved = readJson(fileOf(target));
  return isRecord(saved) && isRecord(saved.carried)
    ? { profile: textIn(saved, 'profile') || undefined, carried: saved.carried }
    : undefined;
}

export function writeMove(target: OpenBucket, notes: MoveNotes): void {
  writeAtomically(fileOf(target), JSON.stringify(notes));
}
