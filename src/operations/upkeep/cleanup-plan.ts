import type { StoredClaim, StoredVersion } from '../../store/index.js';
import { groupBy, totalSize } from '../../support/collections.js';
import type { Survey } from './survey.js';

/** `bytes` is the size of the versions as files, before any chunk is shared. */
export interface Tally {
  versions: number;
  bytes: number;
}

export interface Claimed extends Tally {
  owner: string;
  /** ISO 8601. */
  since: string;
}

export interface CleanupPlan {
  /** In seconds. */
  grace: number;
  keptCommits: number;
  /** What stays because a kept commit, a work tree or an index names it. */
  needed: Tally;
  /** What stays because another clone has uploaded it and not pushed a commit that names it. */
  claimed: Claimed[];
  /** What is no longer kept for that reason, because of `claimDays` or `soleOwner`. */
  givenUp: Claimed[];
  /** What stays because it is younger than the grace period. */
  tooNew: Tally;
  /** What comes back from the trash, because it is needed again. */
  restored: Tally;
  /** What goes. The path is known if any commit or key still has it. */
  going: { sha256: string; size: number; path?: string }[];
  packsToRepack: number;
  bundlesToRewrite: number;
  uploadsToAbort: number;
  bytesFreedNow: number;
  /** By a later cleanup, once the grace period has passed again. */
  bytesFreedLater: number;
  hasWork: boolean;
}

/** Fewer claims that keep nothing are no reason to run a cleanup. */
const MANY_SPENT_CLAIMS = 32;

export function describePlan(survey: Survey): CleanupPlan {
  const { inventory, policy, cleanup, kept, keptCommits, standing, givenUp, spent } = survey;
  const tally = (all: StoredVersion[]): Tally => ({ versions: all.length, bytes: totalSize(all) });
  const stored = inventory.versions.filter(({ isLive }) => isLive);
  const isNeeded = ({ layout, sha256 }: StoredVersion) => policy.needed[layout].has(sha256);
  const going = new Set(cleanup.going.map(({ layout, sha256 }) => layout + sha256));
  const byOwner = (claims: StoredClaim[]): Claimed[] => {
    const oldestFirst = claims.toSorted((a, b) => a.made.getTime() - b.made.getTime());
    return [...groupBy(oldestFirst, ({ clone }) => clone).values()].flatMap((group) => {
      const hashes = new Set(group.flatMap((claim) => claim.hashes));
      const versions = stored.filter(({ sha256 }) => hashes.has(sha256) && !kept.byHash.has(sha256));
      return versions.length > 0
        ? { ...tally(versions), owner: group[0].owner, since: group[0].made.toISOString() }
        : [];
    });
  };
  return {
    grace: policy.graceMs / 1000,
    keptCommits,
    needed: tally(stored.filter((version) => isNeeded(version) && kept.byHash.has(version.sha256))),
    claimed: byOwner(standing),
    givenUp: byOwner(givenUp),
    tooNew: tally(
      stored.filter((version) => !isNeeded(version) && !going.has(version.layout + version.sha256)),
    ),
    restored: tally(cleanup.restored),
    going: cleanup.going
      .map(({ sha256, size, paths: [path] }) => ({ sha256, size, path }))
      .sort((a, b) => b.size - a.size),
    packsToRepack: cleanup.packsToRepack,
    bundlesToRewrite: cleanup.bundlesToRewrite,
    uploadsToAbort: cleanup.uploadsToAbort,
    bytesFreedNow: cleanup.freedNow,
    bytesFreedLater: cleanup.freedLater,
    hasWork: cleanup.hasWork || givenUp.length > 0 || spent.length >= MANY_SPENT_CLAIMS,
  };
}
