import type { Session } from '../../clone/session/session.js';
import { storeOf } from '../../store/layouts.js';
import { toError } from '../../support/errors.js';
import type { Stores } from './stores.js';
import { orLost } from './stores.js';
import type { Wanted } from './wanted.js';

/** Makes the copy remember the purges that the repository's store does, and gives the hashes to leave out. */
export async function carryTombstones(
  session: Session,
  stores: Stores,
  wanted: Wanted[],
): Promise<Set<string>> {
  const to = session.partsOf(stores.target, 'upload');
  const [source] = stores.isCurrent ? [] : stores.sources;
  const { tombstones } = source ? session.partsOf(source, 'download') : to;
  const hashes = wanted.map(({ sha256 }) => sha256);
  const purged = await tombstones
    .all()
    .then((listed) => tombstones.among([...listed, ...hashes]))
    .catch((error: unknown) => {
      throw source ? orLost(toError(error)) : error;
    });
  const there = source ? await to.tombstones.among([...purged.keys(), ...hashes]) : purged;
  const isAllowed = session.settings.allowPurged === true;
  // Content that has been stored again since its purge belongs in the copy.
  await to.tombstones.delete([...there.keys()].filter((sha256) => isAllowed || !purged.has(sha256)));
  if (isAllowed) return new Set();
  await to.tombstones.put(
    [...purged].flatMap(([sha256, { tombstone }]) =>
      there.has(sha256) ? [] : [[sha256, tombstone] as const],
    ),
  );

  const leftOut = wanted.filter(({ sha256 }) => purged.has(sha256));
  const lacking = await storeOf(to).unreadable(leftOut);
  session.tell(
    'warning',
    [...new Set(leftOut.flatMap((each) => (lacking.has(each) ? [] : each.path)))],
    'the copy still has purged versions of these, from before their purge',
    'make a new copy and delete this one; or if you switch to it, purge them again there',
  );
  return new Set(purged.keys());
}
