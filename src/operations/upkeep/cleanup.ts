import { trimLocalCopies } from '../../clone/copies/retention.js';
import { requireReadable } from '../../clone/history/versions.js';
import { leaveMarker } from '../../clone/remote/marker.js';
import type { Context } from '../../clone/session/context.js';
import { type Failure, toFailure } from '../../clone/session/events.js';
import { withHeader } from '../../clone/session/session.js';
import type { Retention } from '../../clone/upkeep/needed.js';
import { findOtherRepositories } from '../../clone/upkeep/other-repositories.js';
import { fetchAllHistory, listCommits } from '../../git/whole-history.js';
import { ALL_COMMITS } from '../../manifest/history.js';
import { idsOf } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';
import { type CleanupPlan, describePlan } from './cleanup-plan.js';
import { survey, type Survey } from './survey.js';

export interface CleanupOptions extends Retention {
  /** Shown the plan before anything changes. Unless it gives true, nothing does. */
  confirm?: (plan: CleanupPlan) => boolean | Promise<boolean>;
  /** Go on despite signs that another repository uses the prefix, whose content is then removed. */
  soleOwner?: boolean;
}

export interface CleanupResult extends CleanupPlan {
  /** Whether the plan was carried out. */
  done: boolean;
  /** Present if the bucket keeps earlier versions of its objects, so that nothing is freed yet. */
  versioned?: true;
  /** Packs that could not be repacked, and stay as they are. */
  failures: Failure[];
}

export async function cleanup(context: Context, options: CleanupOptions): Promise<CleanupResult> {
  const { git } = context;
  checkRetention(options);
  return withHeader(context, async (session, header) => {
    await fetchAllHistory(git);
    await session.restartIfStoreMoved();
    const remote = session.remote(header);
    let found = await survey(remote, options);
    requireReadable(found.kept);
    const { inventory } = found;
    const known = await found.kept.copy().addCommits(idsOf(await listCommits(git, ALL_COMMITS)));
    const { refusal, markers, unrooted } = await findOtherRepositories(remote, known, inventory);
    if (refusal && !options.soleOwner) throw refusal;
    const terms = {
      ...options,
      otherRepositories: new Set(markers.flatMap(({ id, root }) => [id, root ?? id])),
    };
    const hashes = { packed: new Set<string>(), plain: new Set<string>() };
    if (markers.length > 0) found = await survey(remote, terms, { ...found, hashes });
    const planOf = (surveyed: Survey) => {
      const plan = describePlan(surveyed);
      for (const version of plan.going)
        version.path ??= known.byHash.get(version.sha256)?.paths.values().next().value;
      return { ...plan, hasWork: plan.hasWork || markers.length > 0 };
    };

    const failures: Failure[] = [];
    if (!(await options.confirm?.(planOf(found)))) return { ...planOf(found), done: false, failures };
    // The answer may have taken hours.
    await fetchAllHistory(git);
    await session.restartIfStoreMoved();
    found = await survey(remote, terms, found);
    requireReadable(found.kept);
    const { policy } = found;
    const store = remote.store();
    await found.cleanup.run((key, error) => failures.push(toFailure(key, error)));
    await store.claims.delete([...found.spent, ...found.givenUp]);
    await trimLocalCopies(session);
    if (markers.length + unrooted.length > 0) {
      await store.markers.delete([...markers, ...unrooted]);
      // One of them may have been this repository's only marker.
      await leaveMarker(remote, [...policy.needed.packed, ...policy.needed.plain], { again: true });
    }
    const isVersioned = await remote.warnIfVersioned();
    return { ...planOf(found), done: true, failures, ...(isVersioned && { versioned: true }) };
  });
}

function checkRetention({ grace = 0, keepDays, current, claimDays = 0 }: Retention): void {
  if (![grace, keepDays ?? 0, claimDays].every((amount) => Number.isFinite(amount) && amount >= 0))
    throw misuse('the grace period and the days to keep must be zero or more');
  if (current && keepDays !== undefined)
    throw misuse('--current and --keep-days exclude each other', 'give one of them');
}
