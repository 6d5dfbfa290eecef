import { ownClaims } from '../../clone/remote/claim.js';
import { emitWarning } from '../../clone/session/events.js';
import { RemoteStore } from '../../clone/session/remote-store.js';
import { findNeeded, type Needed, type Retention, type Terms } from '../../clone/upkeep/needed.js';
import type { Inventory, Policy, StoreCleanup } from '../../store/index.js';
import { DAY_MS } from '../../support/units.js';

/** What the history needs, what the bucket has, and what a cleanup would do about the difference. */
export interface Survey extends Needed {
  inventory: Inventory;
  policy: Policy;
  cleanup: StoreCleanup;
}

const DEFAULT_GRACE_MS = 14 * DAY_MS;

/** `earlier` is a survey to bring up to date. What was needed then stays needed, so the plan can only shrink. */
export async function survey(
  remote: RemoteStore,
  retention: Retention & Pick<Terms, 'otherRepositories'>,
  earlier?: Survey,
): Promise<Survey> {
  const own = new Set(ownClaims(remote).list().keys());
  const graceMs = retention.grace === undefined ? DEFAULT_GRACE_MS : 1000 * retention.grace;
  // In this order, content that is too new to be claimed or named is not in the inventory either.
  const inventory = earlier?.inventory ?? (await remote.store('upload').takeInventory());
  const needed = await findNeeded(remote, { ...retention, own, graceMs, now: inventory.now }, earlier);
  const policy = { needed: needed.hashes, graceMs, now: inventory.now };
  const cleanup = await inventory.planCleanup(policy, ({ message }) =>
    emitWarning(remote.workTree, `could not look for unfinished uploads: ${message}`),
  );
  return { ...needed, inventory, policy, cleanup };
}
