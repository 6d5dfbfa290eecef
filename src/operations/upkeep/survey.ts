import type { UnfinishedUpload } from '../../backend/backend.js';
import type { Bucket } from '../../bucket/bucket.js';
import { ownClaims } from '../../clone/remote/claim.js';
import type { Session } from '../../clone/session/session.js';
import { findNeeded, type Needed, type Retention, type Terms } from '../../clone/upkeep/needed.js';
import type { Header } from '../../manifest/header.js';
import { parseKey } from '../../store/format/format-2.js';
import { type Inventory, takeInventory } from '../../store/packed/upkeep/inventory.js';
import { type PackedPlan, planPacked } from '../../store/packed/upkeep/plan-cleanup.js';
import { type PlainPlan, planPlain } from '../../store/plain/cleanup.js';
import { isAbandoned, type Policy } from '../../store/policy.js';
import { hasCode } from '../../support/errors.js';
import { DAY_MS } from '../../support/units.js';

/** What the history needs, what the bucket has, and what a cleanup would do about the difference. */
export interface Survey extends Needed {
  inventory: Inventory;
  policy: Policy;
  packed: PackedPlan;
  plain: PlainPlan;
  uploads: UnfinishedUpload[];
}

const DEFAULT_GRACE_MS = 14 * DAY_MS;

/** `earlier` is a survey to bring up to date. What was needed then stays needed, so the plan can only shrink. */
export async function survey(
  session: Session,
  header: Header,
  retention: Retention & Pick<Terms, 'strangers'>,
  earlier?: Survey,
): Promise<Survey> {
  const { bucket } = session.openBucket(header);
  const own = new Set(ownClaims(session, header).list().keys());
  const graceMs = retention.grace === undefined ? DEFAULT_GRACE_MS : 1000 * retention.grace;
  // In this order, content that is too new to be claimed or named is not in the inventory either.
  const inventory = earlier?.inventory ?? (await takeInventory(bucket));
  const needed = await findNeeded(
    session,
    bucket,
    { ...retention, own, graceMs, now: inventory.now },
    earlier,
  );
  const policy = { needed: needed.hashes, graceMs, now: inventory.now };
  return {
    ...needed,
    inventory,
    policy,
    packed: planPacked(inventory, policy),
    plain: planPlain(inventory, policy),
    uploads: earlier?.uploads ?? (await findAbandoned(session, bucket, policy)),
  };
}

async function findAbandoned({ emit }: Session, bucket: Bucket, policy: Policy): Promise<UnfinishedUpload[]> {
  const uploads = await bucket.listUploads('').catch((error: unknown) => {
    if (!hasCode(error, 'denied', 'rejected')) throw error;
    emit({ type: 'warning', message: `could not look for unfinished uploads: ${error.message}` });
    return [];
  });
  return uploads.filter(({ key, started }) => parseKey(key) && isAbandoned(policy, started));
}
