import type { UnfinishedUpload } from '../../backend/backend.js';
import type { Bucket } from '../../bucket/bucket.js';
import { namedCommits, Versions } from '../../clone/history/versions.js';
import type { Session } from '../../clone/session/session.js';
import { findCommit } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { listReflog, UNDONE } from '../../git/whole-history.js';
import { parseKey } from '../../store/keys.js';
import { planPlain, type PlainPlan } from '../../store/upkeep/clean-plain.js';
import { takeInventory, type Inventory } from '../../store/upkeep/inventory.js';
import { planPacked, type PackedPlan } from '../../store/upkeep/plan-packed.js';
import { isAbandoned, type Policy } from '../../store/upkeep/policy.js';
import { hasCode } from '../../support/errors.js';
import { DAY_MS } from '../../support/units.js';

export interface Retention {
  /** In seconds. Nothing younger is touched, and what is set aside stays readable for as long again. 14 days by default. */
  grace?: number;
  /** Keep only every ref's tip, and the commits of this many days. */
  keepDays?: number;
  /** Keep only what the work trees name now. */
  current?: boolean;
}

/** What the history needs, what the bucket has, and what a cleanup would do about the difference. */
export interface Survey {
  kept: Versions;
  keptCommits: number;
  inventory: Inventory;
  policy: Policy;
  packed: PackedPlan;
  plain: PlainPlan;
  uploads: UnfinishedUpload[];
}

const DEFAULT_GRACE_MS = 14 * DAY_MS;

export async function survey(session: Session, bucket: Bucket, retention: Retention): Promise<Survey> {
  const { git } = session;
  const graceMs = retention.grace === undefined ? DEFAULT_GRACE_MS : 1000 * retention.grace;
  const commits = await commitsToKeep(git, retention);
  const undone = (await listReflog(git, UNDONE)).flatMap(({ id, time }) =>
    Date.now() - time < graceMs ? id : [],
  );
  const kept = await (await new Versions(git).addCommits([...commits, ...undone])).addWorkTrees();
  const inventory = await takeInventory(bucket);
  const neededIn = (layout: 'packed' | 'plain') =>
    new Set([...kept.byHash.values()].flatMap((version) => (version[layout] ? version.sha256 : [])));
  const policy = {
    needed: { packed: neededIn('packed'), plain: neededIn('plain') },
    graceMs,
    now: inventory.now,
  };
  const uploads = await bucket.listUploads('').catch((error: unknown) => {
    if (!hasCode(error, 'denied', 'rejected')) throw error;
    session.emit({ type: 'warning', message: `could not look for unfinished uploads: ${error.message}` });
    return [];
  });
  return {
    kept,
    keptCommits: commits.length,
    inventory,
    policy,
    packed: planPacked(inventory, policy),
    plain: planPlain(inventory, policy),
    uploads: uploads.filter(({ key, started }) => parseKey(key) && isAbandoned(policy, started)),
  };
}

async function commitsToKeep(git: Git, { current, keepDays = Infinity }: Retention): Promise<string[]> {
  if (current) return [(await findCommit(git, 'HEAD')) ?? []].flat();
  const { tips, commits } = await namedCommits(git);
  const recent = commits.filter(({ time }) => time >= Date.now() - keepDays * DAY_MS);
  return [...new Set([...tips, ...recent.map(({ id }) => id)])];
}
