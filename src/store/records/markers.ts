import type { Bucket } from '../../bucket/bucket.js';
import { forEachLimited } from '../../support/async.js';
import { isList, isRecord } from '../../support/collections.js';
import { isSha256 } from '../../support/hash.js';
import { parseJson } from '../../support/text.js';
import { KiB } from '../../support/units.js';

/** What a repository leaves under a prefix when it uploads, so that another's cleanup can tell that it is not alone. */
export interface RepositoryMarker {
  /** The repository's first commit, or where the clone has none, the clone's id. */
  id: string;
  /** The name of its folder, for people. */
  name: string;
  /** A few hashes that it uploaded. */
  samples: string[];
  /** Its first commit, once it has one. */
  root?: string;
  /** From a shallow clone, which cannot know that: the oldest commit that it has. */
  oldest?: string;
}

const FOLDER = 'repositories/';
const MAX_BYTES = 64 * KiB;
const PARALLEL_READS = 16;

export function markerKey(id: string): string {
  return FOLDER + id;
}

export async function putMarker(bucket: Bucket, { id, ...fields }: RepositoryMarker): Promise<void> {
  await bucket.put(markerKey(id), Buffer.from(`${JSON.stringify(fields)}\n`));
}

export async function listMarkers(bucket: Bucket): Promise<RepositoryMarker[]> {
  const markers: RepositoryMarker[] = [];
  for await (const { objects } of bucket.pages(FOLDER, '/')) {
    const ids = objects
      .map(({ key }) => key.slice(FOLDER.length))
      .filter((id) => /^[0-9a-f]{32,64}$/.test(id));
    await forEachLimited(ids, PARALLEL_READS, async (id) => {
      const parsed = parseJson(Buffer.from(await bucket.get(markerKey(id), MAX_BYTES)).toString());
      const { name, samples, root, oldest } = isRecord(parsed) ? parsed : {};
      markers.push({
        id,
        name: typeof name === 'string' ? name : id,
        samples: isList(samples) ? samples.filter(isSha256) : [],
        root: typeof root === 'string' ? root : undefined,
        oldest: typeof oldest === 'string' ? oldest : undefined,
      });
    });
  }
  return markers;
}
