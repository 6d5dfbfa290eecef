import type { Bucket } from '../bucket/bucket.js';
import { copyObject } from '../bucket/copy-object.js';
import { forEachLimited } from '../support/async.js';
import { hasCode } from '../support/errors.js';
import { outOfTrash, TRASH } from './format/format-2.js';
import type { StoredObject } from './packed/upkeep/inventory.js';

const PARALLEL_COPIES = 16;

/** Without its first piece, no reader or writer finds a split version, so that piece comes last and goes first. */
const isFirstPiece = ({ key }: StoredObject) => key.endsWith('.chunk0');

export async function moveToTrash(bucket: Bucket, objects: StoredObject[]): Promise<void> {
  await copyAll(bucket, objects, (key) => TRASH + key);
  await deleteAll(bucket, objects);
}

/** The copy in the trash is left to expire. */
export function restoreFromTrash(bucket: Bucket, objects: StoredObject[]): Promise<void> {
  return copyAll(bucket, objects, outOfTrash);
}

/** Fails unless every object is gone, because later steps rely on that. */
export async function deleteAll(bucket: Bucket, objects: StoredObject[]): Promise<void> {
  for (const group of [objects.filter(isFirstPiece), objects.filter((object) => !isFirstPiece(object))]) {
    await bucket.deleteOrFail(group.map(({ key }) => key));
  }
}

async function copyAll(
  bucket: Bucket,
  objects: StoredObject[],
  rename: (key: string) => string,
): Promise<void> {
  for (const group of [objects.filter((object) => !isFirstPiece(object)), objects.filter(isFirstPiece)]) {
    await forEachLimited(group, PARALLEL_COPIES, ({ key, size }) =>
      copyObject(bucket, key, rename(key), size).catch(async (error: unknown) => {
        // Another cleanup may have got there first.
        if (!hasCode(error, 'not-found') || (await bucket.size(rename(key))) !== size) throw error;
      }),
    );
  }
}
