import type { WorkTree } from '../../clone/session/work-tree.js';
import type { Purged } from '../../store/index.js';
import { hashesOf, pathsOf } from '../../support/collections.js';
import { hasCode, toError } from '../../support/errors.js';
import { orLost, type Stores } from './stores.js';
import type { Wanted } from './wanted.js';

/** Makes the copy remember the purges that its source does, and gives the hashes to leave out. */
export async function carryTombstones(
  workTree: WorkTree,
  stores: Stores,
  wanted: Wanted[],
): Promise<Set<string>> {
  const { target, isCurrent, sources } = stores;
  const [source] = sources;
  const to = target.store();
  const hashes = hashesOf(wanted);
  const reading = source?.store().tombstones.all(hashes) ?? Promise.resolve(new Map<string, Purged>());
  const theirs = await reading.catch((error: unknown) => {
    // After a move, the source is a former store, and may be gone.
    if (isCurrent && hasCode(error, 'no-bucket', 'denied')) return new Map<string, Purged>();
    throw orLost(toError(error));
  });
  const own = await to.tombstones.among([...theirs.keys(), ...hashes]);
  if (workTree.settings.allowPurged) {
    await to.tombstones.delete(own.keys());
    return new Set();
  }
  // A backup follows its source, where content may have been stored again since its purge.
  const lifted = [...own.keys()].filter((sha256) => source && !isCurrent && !theirs.has(sha256));
  await to.tombstones.delete(lifted);
  for (const sha256 of lifted) own.delete(sha256);

  const purged = new Set([...theirs.keys(), ...own.keys()]);
  const leftOut = wanted.filter(({ sha256 }) => purged.has(sha256));
  const lacking = await to.unreadable(leftOut);
  const held = leftOut.filter((each) => !lacking.has(each));
  workTree.warn(
    pathsOf(held),
    'the copy still has purged versions of these',
    isCurrent
      ? 'unless they were allowed back, run `s3lfs purge PATH` again'
      : 'make a new copy and delete this one; or if you switch to it, purge them again there',
  );
  // In the repository's own store, those may have been allowed back.
  const spared = new Set(isCurrent ? hashesOf(held) : []);
  const fresh = [...theirs].filter(([sha256]) => !own.has(sha256) && !spared.has(sha256));
  await to.tombstones.put(fresh.map(([sha256, { tombstone }]) => [sha256, tombstone]));
  return purged;
}
