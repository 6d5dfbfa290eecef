import { tidy } from '../../clone/copies/retention.js';
import { requireReadable } from '../../clone/history/versions.js';
import { sign } from '../../clone/remote/sign.js';
import { toFailure, type Failure } from '../../clone/session/events.js';
import { Session, type Context } from '../../clone/session/session.js';
import type { Retention } from '../../clone/upkeep/needed.js';
import { findStrangers, pathIn } from '../../clone/upkeep/strangers.js';
import { listCommits, seeEverything } from '../../git/whole-history.js';
import { ALL_COMMITS } from '../../manifest/history.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { deleteClaims } from '../../store/claims.js';
import { packKey } from '../../store/keys.js';
import { signatureKey } from '../../store/signatures.js';
import { cleanPacked } from '../../store/upkeep/clean-packed.js';
import { cleanPlain } from '../../store/upkeep/clean-plain.js';
import { isLive } from '../../store/upkeep/inventory.js';
import { groupBy, sum } from '../../support/collections.js';
import { hasCode, S3lfsError } from '../../support/errors.js';
import { survey, type Survey } from './survey.js';

export interface CleanupOptions extends Retention {
  /** Shown the plan before anything changes. Unless it gives true, nothing does. */
  confirm?: (plan: CleanupPlan) => boolean | Promise<boolean>;
  /** Go on despite signs that another repository uses the prefix, whose content is then removed. */
  soleOwner?: boolean;
}

/** `bytes` is the size of the versions as files, before any chunk is shared. */
export interface Tally {
  versions: number;
  bytes: number;
}

export interface CleanupPlan {
  /** In seconds. */
  grace: number;
  keptCommits: number;
  /** What stays because a kept commit, a work tree or an index names it. */
  needed: Tally;
  /** What stays because another clone has uploaded it and not pushed a commit that names it. */
  claimed: (Tally & { owner: string; since: string })[];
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

export interface CleanupResult extends CleanupPlan {
  /** Whether the plan was carried out. */
  done: boolean;
  /** Packs that could not be repacked, and stay as they are. */
  failures: Failure[];
}

export async function cleanup(context: Context, options: CleanupOptions): Promise<CleanupResult> {
  const { git } = context;
  checkRetention(options);
  const { header } = await readManifest(git, []);
  return Session.run(context, header, async (session) => {
    await seeEverything(git);
    const parts = session.openParts(header, 'upload');
    const { bucket } = parts;
    let found = await survey(session, bucket, options);
    requireReadable(found.kept);
    const { inventory } = found;
    const known = await found.kept
      .copy()
      .addCommits((await listCommits(git, ALL_COMMITS)).map(({ id }) => id));
    const { refusal, signatures, unrooted } = await findStrangers(session, bucket, known, inventory);
    if (refusal && !options.soleOwner) throw refusal;
    const terms = { ...options, strangers: new Set(signatures.flatMap(({ id, root }) => [id, root ?? id])) };
    if (signatures.length > 0)
      found = await survey(session, bucket, terms, {
        ...found,
        hashes: { packed: new Set(), plain: new Set() },
      });
    const planOf = (surveyed: Survey) => {
      const plan = describePlan(surveyed);
      for (const version of plan.going)
        version.path ??= known.byHash.get(version.sha256)?.paths.values().next().value;
      return { ...plan, hasWork: plan.hasWork || signatures.length > 0 };
    };

    const failures: Failure[] = [];
    if (!(await options.confirm?.(planOf(found)))) return { ...planOf(found), done: false, failures };
    // The answer may have taken hours.
    await seeEverything(git);
    found = await survey(session, bucket, terms, found);
    requireReadable(found.kept);
    const { policy } = found;
    const report = (pack: string, error: S3lfsError) => failures.push(toFailure(packKey(pack), error));
    await cleanPlain(bucket, found.plain, policy);
    await cleanPacked(parts, { inventory, policy, plan: found.packed, report });
    for (const { key, uploadId } of found.uploads) {
      await bucket.abortUpload(key, uploadId).catch((error: unknown) => {
        if (!hasCode(error, 'not-found')) throw error;
      });
    }
    await deleteClaims(bucket, found.spent);
    await tidy(session);
    if (signatures.length + unrooted.length > 0) {
      await bucket.deleteOrFail([...signatures, ...unrooted].map(({ id }) => signatureKey(id)));
      // One of them may have been this repository's only signature.
      await sign(session, header, [...policy.needed.packed, ...policy.needed.plain], { again: true });
    }
    return { ...planOf(found), done: true, failures };
  });
}

function checkRetention({ grace = 0, keepDays, current, claimDays = 0 }: Retention): void {
  if (![grace, keepDays ?? 0, claimDays].every((amount) => Number.isFinite(amount) && amount >= 0))
    throw new S3lfsError('usage', 'the grace period and the days to keep must be zero or more');
  if (current && keepDays !== undefined)
    throw new S3lfsError('usage', '--current and --keep-days exclude each other', {
      hint: 'give one of them',
    });
}

function describePlan({
  inventory,
  policy,
  packed,
  plain,
  uploads,
  kept,
  keptCommits,
  standing,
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
    inventory.holders
      .filter(isLive)
      .flatMap(({ outlines }) => outlines.map((outline) => [outline.sha256, outline])),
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
  const steps = [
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
    claimed: [
      ...groupBy(
        standing.toSorted((a, b) => a.made.getTime() - b.made.getTime()),
        ({ clone }) => clone,
      ).values(),
    ].flatMap((claims) => {
      const hashes = new Set(claims.flatMap((claim) => claim.hashes));
      const versions = layouts.flatMap(({ stored }) =>
        stored.filter(({ sha256 }) => hashes.has(sha256) && !kept.byHash.has(sha256)),
      );
      return versions.length > 0
        ? { ...tally(versions), owner: claims[0].owner, since: claims[0].made.toISOString() }
        : [];
    }),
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
