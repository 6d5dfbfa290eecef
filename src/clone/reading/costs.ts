import { unlessAbsent } from '../../bucket/bucket.js';
import type { Entry } from '../../manifest/entry.js';
import { contentOf } from '../../store/content.js';
import { PackedContent } from '../../store/packed/read/read.js';
import { placeOf } from '../../store/packed/upkeep/repack.js';
import { findAnywhere } from '../../store/plain/objects.js';
import { batches, sum, zip } from '../../support/collections.js';
import type { Means } from './version-bytes.js';

const VERSIONS_AT_ONCE = 8;

/** By SHA-256, what each version takes in the bucket beyond those before it in the list. One that is not there is left out. */
export async function bytesAdded(
  { parts }: Means,
  versions: { path: string; entry: Entry }[],
): Promise<Map<string, number>> {
  const [added, seen] = [new Map<string, number>(), new Set<string>()];
  const storedPieces = async ({ path, entry }: (typeof versions)[number]) => {
    const content = contentOf(path, entry);
    if (!content.plain) {
      const { chunks } = (await PackedContent.open(parts, content)).recipe;
      return chunks.map((chunk) => ({ place: placeOf(chunk), size: chunk.length }));
    }
    const { key, objects } = await findAnywhere(parts.bucket, entry.sha256, content.plain);
    return objects.map(({ suffix, size }) => ({ place: key + suffix, size }));
  };
  for (const batch of batches(versions, VERSIONS_AT_ONCE, () => 1)) {
    const found = await Promise.all(batch.map((version) => unlessAbsent(storedPieces(version))));
    for (const [{ entry }, pieces] of zip(batch, found)) {
      const bytes = sum(pieces ?? [], ({ place, size }) => (seen.size < seen.add(place).size ? size : 0));
      if (pieces && !added.has(entry.sha256)) added.set(entry.sha256, bytes);
    }
  }
  return added;
}
