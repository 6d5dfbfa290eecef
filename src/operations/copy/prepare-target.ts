import { PROBES, unlessAbsent } from '../../bucket/bucket.js';
import { identify, markerFor } from '../../clone/remote/marker.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import { type ErrorCode, misuse, S3lfsError, toError } from '../../support/errors.js';
import { randomId } from '../../support/hash.js';
import { type Destination, orLost, type Stores } from './stores.js';

/** Makes sure that the target is there, may be written to, and is not the repository's store by another name. */
export async function prepareTarget(
  workTree: WorkTree,
  stores: Stores,
  hashes: string[],
  { createBucket }: Destination,
): Promise<void> {
  const { target, isCurrent, sources } = stores;
  const [{ bucket }, [source]] = [target, sources];
  const probe = PROBES + randomId();
  try {
    await target.create(createBucket);
    // SeaweedFS would make a mistyped bucket at the first write.
    await unlessAbsent(bucket.size(probe));
    // So that a cleanup of another repository under that prefix sees that it is not alone.
    await target.store().markers.put(markerFor(workTree, await identify(workTree), hashes));
    if (isCurrent || !source) return;
    await bucket.put(probe, Buffer.of(0));
  } catch (cause) {
    const error = toError(cause);
    const hint = HINTS[error.code];
    throw hint ? new S3lfsError(error.code, error.message, { hint, cause }) : error;
  }
  try {
    if ((await unlessAbsent(source.bucket.size(probe))) !== undefined) throw ownStore();
  } catch (error) {
    throw orLost(toError(error));
  } finally {
    await bucket.delete([probe]);
  }
}

const HINTS: Partial<Record<ErrorCode, string>> = {
  'no-bucket': 'to create it, add --create-bucket; for a folder, give its path, such as ../backup',
  credentials: "these are the copy's credentials; choose them with --to-profile",
};

export function ownStore(): S3lfsError {
  return misuse(
    "that is the repository's own store",
    'name another bucket or prefix, or another server with --to-endpoint-url',
  );
}
