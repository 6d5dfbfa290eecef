import { unlessAbsent } from '../../bucket/bucket.js';
import type { Entry } from '../../manifest/entry.js';
import { contentOf } from '../../store/index.js';
import { batches, sum, zip } from '../../support/collections.js';
import type { ReadContext } from './version-bytes.js';

const VERSIONS_AT_ONCE = 8;

/** By SHA-256, what each version takes in the bucket beyond those before it in the list. One that is not there is left out. */
export async function bytesAdded(
  { store }: ReadContext,
  versions: { path: string; entry: Entry }[],
): Promise<Map<string, number>> {
  const [added, seen] = [new Map<string, number>(), new Set<string>()];
  for (const batch of batches(versions, VERSIONS_AT_ONCE)) {
    const found = await Promise.all(
      batch.map(({ path, entry }) => unlessAbsent(store.blobsOf(contentOf(path, entry)))),
    );
    for (const [{ entry }, pieces] of zip(batch, found)) {
      const bytes = sum(pieces ?? [], ({ id, size }) => (seen.size < seen.add(id).size ? size : 0));
      if (pieces && !added.has(entry.sha256)) added.set(entry.sha256, bytes);
    }
  }
  return added;
}
