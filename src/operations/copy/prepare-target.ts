import { PROBES, unlessAbsent } from '../../bucket/bucket.js';
import { identify, markerFor } from '../../clone/remote/marker.js';
import { newKeyring } from '../../clone/remote/new-keyring.js';
import { emitWarning } from '../../clone/session/events.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import { hasKeyring, hasUnencrypted } from '../../store/index.js';
import { misuse, S3lfsError, toError, type ErrorCode } from '../../support/errors.js';
import { randomId } from '../../support/hash.js';
import { orLost, type Destination, type Stores } from './stores.js';

/** Makes sure that the target is there, may be written to, and is not the repository's store by another name. Gives it its keyring. */
export async function prepareTarget(
  workTree: WorkTree,
  given: Stores,
  hashes: string[],
  asked: Destination,
): Promise<Stores> {
  const { isCurrent, sources } = given;
  const [{ bucket }, [source]] = [given.target, sources];
  const probe = PROBES + randomId();
  // Or else this clone's files would make a copy in the open.
  if (!isCurrent)
    await source?.requireKnownKeyring().catch((error: unknown) => {
      throw orLost(toError(error));
    });
  let stores: Stores;
  try {
    await given.target.create(asked.createBucket);
    // SeaweedFS would make a mistyped bucket at the first write.
    await unlessAbsent(bucket.size(probe));
    stores = await withKeyring(given, asked);
    // So that a cleanup of another repository under that prefix sees that it is not alone.
    await stores.target.store().markers.put(markerFor(workTree, await identify(workTree), hashes));
    if (isCurrent || !source) return stores;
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
  return stores;
}

/** The copy of an encrypted store gets its keyring, and that of any other, if it is to be encrypted, a new one. */
async function withKeyring(stores: Stores, asked: Destination): Promise<Stores> {
  const { target, header, sources, isCurrent } = stores;
  if (!target.keyring) {
    if (!asked.encrypt) return stores;
    const keyring = await newKeyring(target, asked);
    return { ...stores, target: target.with({ ...target.header, keyring }), header: { ...header, keyring } };
  }
  const [source] = sources;
  if (!source?.keyring || source.header.keyring !== header.keyring) return stores;
  if (!(await hasKeyring(target.bucket)) && (await hasUnencrypted(target.bucket)))
    throw misuse('that prefix has content that is not encrypted', 'choose another, or add --no-encrypt');
  // After a move, the former store may be gone, or closed to this user.
  if (isCurrent && !(await source.keyring.open().catch(() => undefined))) return stores;
  const lost = await target.keyring.follow(source.keyring);
  await target.keyring.open();
  if (lost.length > 0)
    emitWarning(
      target.workTree,
      `the members were changed in both stores, and the copy lacks ${lost.map(({ name }) => name).join(', ')}`,
      'run `s3lfs key add` for any who should be a member',
    );
  return stores;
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
