import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { sameVersion } from '../../local/state.js';
import { type Entry, sameEntry } from '../../manifest/entry.js';
import type { Session } from '../session/session.js';
import { record } from './record.js';

/** Gives `paths` the entries that `former` has, and leaves their files as they are: as edits, new files or deletions. */
export async function unrecord(session: Session, paths: string[], former: Map<string, Entry>): Promise<void> {
  const { git, state } = session;
  if (paths.length === 0) return;
  await record(session, {}, ({ entries }) => {
    const differing = paths.filter((path) => !sameEntry(entries.get(path), former.get(path)));
    const restate = new Map<string, Entry>();
    for (const path of differing) {
      const entry = former.get(path);
      if (entry) restate.set(path, entry);
    }
    for (const [path, entry] of restate) {
      const isDerived = entries.has(path)
        ? sameVersion(state.base(path), entries.get(path))
        : !existsSync(join(git.root, path));
      if (isDerived) state.setBase(path, entry);
    }
    // Here the base goes first: with the entry alone put back, the file would look stale.
    state.save();
    return { restate, hide: [...restate.keys()], drop: differing.filter((path) => !former.has(path)) };
  });
}
