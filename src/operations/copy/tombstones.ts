import type { OpenBucket } from '../../clone/session/open-bucket.js';
import type { Session } from '../../clone/session/session.js';
import { storeOf } from '../../store/layouts.js';
import type { Purged } from '../../store/records/tombstones.js';
import { hasCode, toError } from '../../support/errors.js';
import type { Stores } from './stores.js';
import { orLost } from './stores.js';
import type { Wanted } from './wanted.js';

/** Makes the copy remember the purges that its source does, and gives the hashes to leave out. */
export async function carryTombstones(
  session: Session,
  stores: Stores,
  wanted: Wanted[],
): Promise<Set<string>> {
  const {
    target,
    isCurrent,
    sources: [source],
  } = stores;
  const to = session.partsOf(target, 'upload');
  const hashes = wanted.map(({ sha256 }) => sha256);
  const theirs = await readTombstones(session, source, hashes).catch((error: unknown) => {
    // After a move, the source is a former store, and may be gone.
    if (isCurrent && hasCode(error, 'no-bucket', 'denied')) return new Map<string, Purged>();
    throw orLost(toError(error));
  });
  const own = await to.tombstones.among([...theirs.keys(), ...hashes]);
  if (session.settings.allowPurged) {
    await to.tombstones.delete(own.keys());
    return new Set();
  }
  // A backup follows its source, where content may have been stored again since its purge.
  const lifted = [...own.keys()].filter((sha256) => source && !isCurrent && !theirs.has(sha256));
  await to.tombstones.delete(lifted);
  for (const sha256 of lifted) own.delete(sha256);

  const purged = new Set([...theirs.keys(), ...own.keys()]);
  const leftOut = wanted.filter(({ sha256 }) => purged.has(sha256));
  const lacking = await storeOf(to).unreadable(leftOut);
  const held = leftOut.filter((each) => !lacking.has(each));
  session.tell(
    'warning',
    [...new Set(held.map(({ path }) => path))],
    'the copy still has purged versions of these',
    isCurrent
      ? 'unless they were allowed back, run `s3lfs purge PATH` again'
      : 'make a new copy and delete this one; or if you switch to it, purge them again there',
  );
  // In the repository's own store, those may have been allowed back.
  const spared = new Set(isCurrent ? held.map(({ sha256 }) => sha256) : []);
  const fresh = [...theirs].filter(([sha256]) => !own.has(sha256) && !spared.has(sha256));
  await to.tombstones.put(fresh.map(([sha256, { tombstone }]) => [sha256, tombstone]));
  return purged;
}

/** All that the store has, or where it may not be listed, those of `hashes`. */
async function readTombstones(
  session: Session,
  store: OpenBucket | undefined,
  hashes: string[],
): Promise<Map<string, Purged>> {
  if (!store) return new Map();
  const { tombstones } = session.partsOf(store, 'download');
  return tombstones.among([...(await tombstones.all()), ...hashes]);
}
