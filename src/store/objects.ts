import type { ObjectInfo } from '../backend/backend.js';
import { Bucket, unlessAbsent } from '../bucket/bucket.js';
import { copyObject } from '../bucket/copy-object.js';
import { forEachLimited } from '../support/async.js';
import { hasCode } from '../support/errors.js';
import { stillStored } from './errors.js';

// Listing, moving and deleting the objects of either layout.

/** `name` is a content's hash, in the form that its key has, or the object's id. */
export type StoredObject = ObjectInfo & { name: string; inTrash: boolean };

const PARALLEL_COPIES = 16;

/** The objects in `folders` that `parse` knows, and the bucket's time before any was listed. */
export async function listObjects<P>(
  bucket: Bucket,
  folders: string[],
  parse: (key: string) => P | undefined,
): Promise<{ objects: (ObjectInfo & P)[]; now: number }> {
  const found = new Map<string, ObjectInfo & P>();
  let now = Infinity;
  for (const folder of folders) {
    for await (const page of bucket.pages(folder)) {
      now = Math.min(now, page.now.getTime());
      for (const object of page.objects) {
        const parsed = parse(object.key);
        if (parsed) found.set(object.key, { ...object, ...parsed });
      }
    }
  }
  return { objects: [...found.values()], now };
}

export async function copyAll(
  bucket: Bucket,
  objects: ObjectInfo[],
  rename: (key: string) => string,
): Promise<void> {
  await forEachLimited(objects, PARALLEL_COPIES, ({ key, size }) =>
    copyObject(bucket, key, rename(key), size).catch(async (error: unknown) => {
      // Another cleanup may have got there first.
      if (!hasCode(error, 'not-found') || (await bucket.size(rename(key))) !== size) throw error;
    }),
  );
}

/** Fails unless every object is gone, because later steps rely on that. */
export function deleteAll(bucket: Bucket, objects: ObjectInfo[]): Promise<void> {
  return bucket.deleteOrFail(objects.map(({ key }) => key));
}

/** Asks for the object itself, since SeaweedFS goes on listing a deleted one that is older than the bucket's versioning. */
export async function requireGone(bucket: Bucket, key: string): Promise<void> {
  if ((await unlessAbsent(bucket.size(key))) !== undefined) throw stillStored(key);
}
