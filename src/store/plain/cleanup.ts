import type { Bucket } from '../../bucket/bucket.js';
import { groupBy, sum } from '../../support/collections.js';
import { outOfTrash } from '../format/format-2.js';
import { deleteAll, moveToTrash, restoreFromTrash } from '../objects.js';
import type { Inventory, StoredObject } from '../packed/upkeep/inventory.js';
import { isOld, type Policy } from '../policy.js';

/** What a cleanup does in the plain layout. A hash's objects stay or go together, whatever their paths. */
export interface PlainPlan {
  restore: StoredObject[];
  setAside: StoredObject[];
  expired: StoredObject[];
  freedNow: number;
  freedLater: number;
}

export function planPlain({ assets }: Inventory, policy: Policy): PlainPlan {
  const needed = policy.needed.plain;
  const [live, trash] = [assets.filter(({ inTrash }) => !inTrash), assets.filter(({ inTrash }) => inTrash)];
  const oldAmong = (objects: StoredObject[]) =>
    [...groupBy(objects, ({ name }) => name).values()]
      .filter((group) => group.every(({ modified }) => isOld(policy, modified)))
      .flat();
  const liveKeys = new Set(live.map(({ key }) => key));
  const restore = trash.filter(({ name, key }) => needed.has(name) && !liveKeys.has(outOfTrash(key)));
  const setAside = oldAmong(live).filter(({ name }) => !needed.has(name));
  // Setting a version aside again replaces its copy in the trash, which is then no longer old.
  const returning = new Set(policy.graceMs === 0 ? [] : setAside.map(({ name }) => name));
  const expired = oldAmong(trash).filter(({ name }) => !returning.has(name));
  const bytesOf = (objects: StoredObject[]) => sum(objects, ({ size }) => size);
  const restoring = new Set(restore);
  const freedNow =
    bytesOf(expired.filter((object) => !restoring.has(object))) +
    (policy.graceMs === 0 ? bytesOf(setAside) : 0);
  return {
    restore,
    setAside,
    expired,
    freedNow,
    freedLater: bytesOf([...trash, ...setAside]) - bytesOf(restore) - freedNow,
  };
}

export async function cleanPlain(bucket: Bucket, plan: PlainPlan, { graceMs }: Policy): Promise<void> {
  await restoreFromTrash(bucket, plan.restore);
  await deleteAll(bucket, plan.expired);
  await (graceMs === 0 ? deleteAll : moveToTrash)(bucket, plan.setAside);
}
