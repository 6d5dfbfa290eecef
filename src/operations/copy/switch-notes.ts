import { RemoteStore } from '../../clone/session/remote-store.js';
import type { LockDigests } from '../../store/index.js';
import { isRecord, textIn } from '../../support/collections.js';
import { readJson, writeAtomically } from '../../support/files.js';

/** What the clone that switched remembers, for the run that follows. */
export interface SwitchNotes {
  /** The former store's. */
  profile?: string;
  /** The former store's locks and handovers, as they were last mirrored. */
  carried: LockDigests;
}

export function readSwitchNotes(target: RemoteStore): SwitchNotes | undefined {
  const saved = readJson(target.file('move.json'));
  return isRecord(saved) && isRecord(saved.carried)
    ? { profile: textIn(saved, 'profile') || undefined, carried: saved.carried }
    : undefined;
}

export function writeSwitchNotes(target: RemoteStore, notes: SwitchNotes): void {
  writeAtomically(target.file('move.json'), JSON.stringify(notes));
}
