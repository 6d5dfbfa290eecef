import type { UnfinishedUpload } from '../backend/backend.js';
import { groupBy, pathsOf, totalSize } from '../support/collections.js';
import { hasCode, ignoring, S3lfsError } from '../support/errors.js';
import type { PackedContext } from './packed/context.js';
import { cleanPacked } from './packed/upkeep/cleanup.js';
import {
  isLive,
  type PackedInventory,
  parsePackedKey,
  type RecipeSummary,
  takeInventory,
} from './packed/upkeep/inventory.js';
import { planPacked } from './packed/upkeep/plan-cleanup.js';
import { purgePacked, type Remains } from './packed/upkeep/purge.js';
import { parseAssetKey } from './plain/keys.js';
import { cleanPlain, listPlain, type PlainObject, planPlain, purgePlain } from './plain/upkeep.js';
import { isAbandoned, type Policy } from './policy.js';

/** One content in one layout, either in the trash or outside it. */
export interface StoredVersion {
  sha256: string;
  layout: 'packed' | 'plain';
  /** In the plain layout, that of its objects. */
  size: number;
  /** The paths in the plain layout's keys. */
  paths: string[];
  /** False for one that only readers find, or nobody. */
  isLive: boolean;
}

/** What a cleanup would do. */
export interface StoreCleanup {
  going: StoredVersion[];
  restored: StoredVersion[];
  packsToRepack: number;
  bundlesToRewrite: number;
  uploadsToAbort: number;
  freedNow: number;
  freedLater: number;
  hasWork: boolean;
  /** The cleanup can be stopped anywhere. `report` hears of each pack that could not be repacked. */
  run(report: (key: string, error: S3lfsError) => void): Promise<void>;
}

/** All the content that a bucket had at one moment, in both layouts, and the operations that delete any of it. */
export class Inventory {
  /** By the bucket's clock, before anything was listed. */
  readonly now: number;
  readonly versions: StoredVersion[];
  /** With the recipes and the trash. */
  readonly storedBytes: number;
  private uploads?: Promise<UnfinishedUpload[]>;

  private constructor(
    private readonly context: PackedContext,
    private readonly packed: PackedInventory,
    private readonly plain: PlainObject[],
  ) {
    const { now, recipeObjects, packs } = packed;
    this.now = now;
    this.storedBytes = totalSize([recipeObjects, packs, plain].flat());
    this.versions = [true, false].flatMap((live) => {
      const summaries = recipeObjects.flatMap((each) => (isLive(each) === live ? each.summaries : []));
      return [
        ...packedVersions(summaries, live),
        ...plainVersions(plain.filter(({ inTrash }) => inTrash !== live)),
      ];
    });
  }

  static async take(context: PackedContext): Promise<Inventory> {
    const { objects, now } = await listPlain(context.bucket);
    return new Inventory(context, { ...(await takeInventory(context)), now }, objects);
  }

  /** `warn` hears, once, if the store does not show its unfinished uploads. */
  async planCleanup(policy: Policy, warn: (error: S3lfsError) => void): Promise<StoreCleanup> {
    const { context, packed: inventory } = this;
    const { bucket, format } = context;
    const [packed, plain] = [planPacked(inventory, policy), planPlain(this.plain, policy)];
    this.uploads ??= bucket.listUploads('').catch((error: unknown) => {
      if (!hasCode(error, 'denied', 'rejected')) throw error;
      warn(error);
      return [];
    });
    const uploads = (await this.uploads).filter(
      ({ key, started }) =>
        (parseAssetKey(key) ?? parsePackedKey(format, key)) && isAbandoned(policy, started),
    );
    const steps = [
      packed.rewrite,
      packed.setAside,
      packed.expired,
      plain.restore,
      plain.setAside,
      plain.expired,
    ];
    return {
      going: [...packedVersions(packed.going, true), ...plainVersions(plain.setAside)],
      restored: [...packedVersions(packed.restored, false), ...plainVersions(plain.restore)],
      packsToRepack: packed.repack.size,
      bundlesToRewrite: packed.setAside.filter(({ kind }) => kind === 'bundle').length,
      uploadsToAbort: uploads.length,
      freedNow: packed.freedNow + plain.freedNow,
      freedLater: packed.freedLater + plain.freedLater,
      hasWork: packed.freedNow > 0 || [...steps, uploads].some(({ length }) => length > 0),
      async run(report) {
        await cleanPlain(bucket, plain, policy);
        await cleanPacked(context, { inventory, policy, plan: packed, report });
        for (const { key, uploadId } of uploads)
          await bucket.abortUpload(key, uploadId).catch(ignoring('not-found'));
      },
    };
  }

  /** Destroys content at once, and fails if the bucket then still shows it. `copyOf` finds content on this disk. */
  async purge(
    hashes: Set<string>,
    copyOf: (sha256: string) => Promise<string | undefined>,
  ): Promise<Remains> {
    await purgePlain(this.context.bucket, this.plain, hashes);
    return purgePacked(this.context, this.packed, hashes, copyOf);
  }
}

function packedVersions(summaries: RecipeSummary[], isLive: boolean): StoredVersion[] {
  const sizes = new Map(summaries.map(({ sha256, size }) => [sha256, size]));
  return Array.from(sizes, ([sha256, size]) => ({ sha256, layout: 'packed', size, paths: [], isLive }));
}

function plainVersions(objects: PlainObject[]): StoredVersion[] {
  return Array.from(
    groupBy(objects, ({ name }) => name),
    ([sha256, group]) => ({
      sha256,
      layout: 'plain',
      size: totalSize(group),
      paths: [...new Set(pathsOf(group))],
      isLive: !group[0].inTrash,
    }),
  );
}
