import { pathIn } from '../../clone/upkeep/strangers.js';
import { MANY } from '../../store/packed/catalog.js';
import { isLive } from '../../store/packed/upkeep/inventory.js';
import type { StoredClaim } from '../../store/records/claims.js';
import { groupBy, sum } from '../../support/collections.js';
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

export function describePlan({
  inventory,
  policy,
  packed,
  plain,
  uploads,
  kept,
  keptCommits,
  standing,
  givenUp,
  spent,
}: Survey): CleanupPlan {
  const plainVersions = (objects: typeof plain.restore) =>
    Array.from(
      groupBy(objects, ({ name }) => name),
      ([sha256, group]) => ({ sha256, size: sum(group, ({ size }) => size), path: pathIn(group[0].key) }),
    );
  const tally = (versions: { size: number }[]): Tally => ({
    versions: versions.length,
    bytes: sum(versions, ({ size }) => size),
  });
  const liveRecipes = new Map(
    inventory.recipeObjects
      .filter(isLive)
      .flatMap(({ summaries }) => summaries.map((outline) => [outline.sha256, outline])),
  );
  const layouts = [
    {
      stored: [...liveRecipes.values()],
      needed: policy.needed.packed,
      going: packed.going.map(({ sha256, size }) => ({ sha256, size })),
    },
    {
      stored: plainVersions(inventory.assets.filter(isLive)),
      needed: policy.needed.plain,
      going: plainVersions(plain.setAside),
    },
  ];
  const byOwner = (claims: StoredClaim[]): Claimed[] =>
    [
      ...groupBy(
        claims.toSorted((a, b) => a.made.getTime() - b.made.getTime()),
        ({ clone }) => clone,
      ).values(),
    ].flatMap((group) => {
      const hashes = new Set(group.flatMap((claim) => claim.hashes));
      const versions = layouts.flatMap(({ stored }) =>
        stored.filter(({ sha256 }) => hashes.has(sha256) && !kept.byHash.has(sha256)),
      );
      return versions.length > 0
        ? { ...tally(versions), owner: group[0].owner, since: group[0].made.toISOString() }
        : [];
    });
  const steps = [
    givenUp,
    spent.length >= MANY ? spent : [],
    packed.rewrite,
    packed.setAside,
    packed.expired,
    plain.restore,
    plain.setAside,
    plain.expired,
    uploads,
  ];
  return {
    grace: policy.graceMs / 1000,
    keptCommits,
    needed: tally(
      layouts.flatMap(({ stored, needed }) =>
        stored.filter(({ sha256 }) => needed.has(sha256) && kept.byHash.has(sha256)),
      ),
    ),
    claimed: byOwner(standing),
    givenUp: byOwner(givenUp),
    tooNew: tally(
      layouts.flatMap(({ stored, needed, going }) => {
        const gone = new Set(going.map(({ sha256 }) => sha256));
        return stored.filter(({ sha256 }) => !needed.has(sha256) && !gone.has(sha256));
      }),
    ),
    restored: tally([...packed.restored, ...plainVersions(plain.restore)]),
    going: layouts.flatMap(({ going }) => going).sort((a, b) => b.size - a.size),
    packsToRepack: packed.repack.size,
    bundlesToRewrite: packed.setAside.filter(({ kind }) => kind === 'bundle').length,
    uploadsToAbort: uploads.length,
    bytesFreedNow: packed.freedNow + plain.freedNow,
    bytesFreedLater: packed.freedLater + plain.freedLater,
    hasWork: packed.freedNow > 0 || steps.some(({ length }) => length > 0),
  };
}
