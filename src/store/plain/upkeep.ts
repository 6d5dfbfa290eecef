import { type Bucket, unlessAbsent } from '../../bucket/bucket.js';
import { groupBy, totalSize } from '../../support/collections.js';
import { ignoring } from '../../support/errors.js';
import { stillStored } from '../errors.js';
import { copyAll, deleteAll, listObjects, requireGone, type StoredObject } from '../objects.js';
import { isOld, type Policy } from '../policy.js';
import { ASSETS, outOfTrash, parseAssetKey, TRASH } from './keys.js';

export type PlainObject = StoredObject & { path: string };

export function listPlain(bucket: Bucket): Promise<{ objects: PlainObject[]; now: number }> {
  return listObjects(bucket, [ASSETS, TRASH + ASSETS], parseAssetKey);
}

/** What a cleanup does in the plain layout. A hash's objects stay or go together, whatever their paths. */
export interface PlainPlan {
  restore: PlainObject[];
  setAside: PlainObject[];
  expired: PlainObject[];
  freedNow: number;
  freedLater: number;
}

export function planPlain(assets: PlainObject[], policy: Policy): PlainPlan {
  const needed = policy.needed.plain;
  const [live, trash] = [assets.filter(({ inTrash }) => !inTrash), assets.filter(({ inTrash }) => inTrash)];
  const oldAmong = (objects: PlainObject[]) =>
    [...groupBy(objects, ({ name }) => name).values()]
      .filter((group) => group.every(({ modified }) => isOld(policy, modified)))
      .flat();
  const liveKeys = new Set(live.map(({ key }) => key));
  const restore = trash.filter(({ name, key }) => needed.has(name) && !liveKeys.has(outOfTrash(key)));
  const setAside = oldAmong(live).filter(({ name }) => !needed.has(name));
  // Setting a version aside again replaces its copy in the trash, which is then no longer old.
  const returning = new Set(policy.graceMs === 0 ? [] : setAside.map(({ name }) => name));
  const expired = oldAmong(trash).filter(({ name }) => !returning.has(name));
  const restoring = new Set(restore);
  const freedNow =
    totalSize(expired.filter((object) => !restoring.has(object))) +
    (policy.graceMs === 0 ? totalSize(setAside) : 0);
  const freedLater = totalSize([...trash, ...setAside]) - totalSize(restore) - freedNow;
  return { restore, setAside, expired, freedNow, freedLater };
}

/** A restored object's copy in the trash is left to expire. */
export async function cleanPlain(bucket: Bucket, plan: PlainPlan, { graceMs }: Policy): Promise<void> {
  for (const group of inWritingOrder(plan.restore)) await copyAll(bucket, group, outOfTrash);
  await deletePlain(bucket, plan.expired);
  for (const group of graceMs === 0 ? [] : inWritingOrder(plan.setAside))
    await copyAll(bucket, group, (key) => TRASH + key);
  await deletePlain(bucket, plan.setAside);
}

/** Destroys the objects and unfinished uploads of `hashes`, and fails if the bucket then still shows any. */
export async function purgePlain(bucket: Bucket, assets: PlainObject[], hashes: Set<string>): Promise<void> {
  const isDoomed = ({ key }: { key: string }) => hashes.has(parseAssetKey(key)?.name ?? '');
  const findUploads = async () =>
    (await bucket.listUploads(ASSETS).catch(ignoring('denied', 'rejected', 'not-found')))?.filter(isDoomed) ??
    [];
  await deletePlain(bucket, assets.filter(isDoomed));
  for (const { key, uploadId } of await findUploads()) await unlessAbsent(bucket.abortUpload(key, uploadId));
  for (const { key } of (await listPlain(bucket)).objects.filter(isDoomed)) await requireGone(bucket, key);
  const [upload] = await findUploads();
  if (upload) throw stillStored(upload.key);
}

async function deletePlain(bucket: Bucket, objects: PlainObject[]): Promise<void> {
  for (const group of inWritingOrder(objects).reverse()) await deleteAll(bucket, group);
}

/** Without its first piece, no reader or writer finds a split version, so that piece comes last and goes first. */
function inWritingOrder(objects: PlainObject[]): PlainObject[][] {
  return [false, true].map((isFirst) => objects.filter(({ key }) => key.endsWith('.chunk0') === isFirst));
}
