import { DAY_MS } from '../support/units.js';
import { MAX_JOURNAL_AGE_MS } from './packed/journal.js';

/** What a cleanup must keep. */
export interface Policy {
  /** The hashes of the content that is needed in each layout. */
  needed: { packed: Set<string>; plain: Set<string> };
  /** Anything younger may belong to an upload, or to a commit that has not been pushed. */
  graceMs: number;
  /** By the bucket's clock. */
  now: number;
}

export function isOld({ graceMs, now }: Pick<Policy, 'graceMs' | 'now'>, since: Date): boolean {
  return graceMs === 0 || now - since.getTime() > graceMs;
}

/** A stopped upload can be resumed for some days, however short the grace period is. */
export function isAbandoned(policy: Pick<Policy, 'graceMs' | 'now'>, since: Date): boolean {
  const { graceMs } = policy;
  return isOld({ ...policy, graceMs: graceMs && Math.max(graceMs, MAX_JOURNAL_AGE_MS + DAY_MS) }, since);
}
