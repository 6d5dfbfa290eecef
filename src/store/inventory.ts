import type { UnfinishedUpload } from '../backend/backend.js';
import { distinct, groupBy, hashesOf, pathsOf, sum, totalSize } from '../support/collections.js';
import { hasCode, ignoring, S3lfsError } from '../support/errors.js';
import { PackedFormats } from './packed/formats.js';
import { PackedLayout } from './packed/layout.js';
import { sharesOf } from './packed/pack-ranges.js';
import { cleanPacked } from './packed/upkeep/cleanup.js';
import {
  isLive,
  parsePackedKey,
  takeInventory,
  type PackedInventory,
  type RecipeSummary,
} from './packed/upkeep/inventory.js';
import { planPacked, wholeHashesIn } from './packed/upkeep/plan-cleanup.js';
import { purgePacked, type Remains } from './packed/upkeep/purge.js';
import { parseAssetKey } from './plain/keys.js';
import { cleanPlain, listPlain, planPlain, purgePlain, type PlainObject } from './plain/upkeep.js';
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

type FormatInventory = PackedInventory & { layout: PackedLayout };

/** All the content that a bucket had at one moment, in every layout and format, and the operations that delete any of it. */
export class Inventory {
  readonly versions: StoredVersion[];
  /** With the recipes and the trash. */
  readonly storedBytes: number;
  private uploads?: Promise<UnfinishedUpload[]>;

  private constructor(
    private readonly formats: PackedFormats,
    private readonly packed: FormatInventory[],
    private readonly plain: PlainObject[],
    /** By the bucket's clock, before anything was listed. */
    readonly now: number,
  ) {
    const recipeObjects = packed.flatMap((each) => each.recipeObjects);
    this.storedBytes = totalSize([recipeObjects, packed.flatMap(({ packs }) => packs), plain].flat());
    this.versions = [true, false].flatMap((live) => {
      const summaries = recipeObjects.flatMap((each) => (isLive(each) === live ? each.summaries : []));
      return [
        ...packedVersions(summaries, live),
        ...plainVersions(plain.filter(({ inTrash }) => inTrash !== live)),
      ];
    });
  }

  static async take(formats: PackedFormats): Promise<Inventory> {
    const { objects, now } = await listPlain(formats.own.context.bucket);
    const packed: FormatInventory[] = [];
    for (const layout of formats.all) {
      const inventory = await takeInventory(layout.context, { mayBeUnused: layout !== formats.own });
      if (inventory) packed.push({ ...inventory, now, layout });
    }
    return new Inventory(formats, packed, objects, now);
  }

  /** For each group of contents, the bytes that it needs, and those of them that no other group does. Recipes are not counted. */
  bytesOf(groups: Map<string, Set<string>>): Map<string, { storedBytes: number; exclusiveBytes: number }> {
    const summaries = this.packed.flatMap(({ recipeObjects }) =>
      recipeObjects.filter(isLive).flatMap((each) => each.summaries),
    );
    const inPlain = this.plain.flatMap(({ name, key, size, inTrash }) =>
      inTrash ? [] : { sha256: name, ranges: [{ pack: key, start: 0, end: size }] },
    );
    const byHash = groupBy([...summaries, ...inPlain], ({ sha256 }) => sha256);
    const rangesOf = (hashes: Set<string>) =>
      [...hashes].flatMap((sha256) => byHash.get(sha256)?.flatMap(({ ranges }) => ranges) ?? []);
    return sharesOf(new Map(Array.from(groups, ([name, hashes]) => [name, rangesOf(hashes)])));
  }

  /** `warn` hears, once, if the store does not show its unfinished uploads. */
  async planCleanup(policy: Policy, warn: (error: S3lfsError) => void): Promise<StoreCleanup> {
    const { all, own } = this.formats;
    const { bucket } = own.context;
    const repacked = this.repacked(policy);
    const [plans, plain] = [this.planFormats(policy, repacked), planPlain(this.plain, policy)];
    const packed = plans.map(({ plan }) => plan);
    this.uploads ??= bucket.listUploads('').catch((error: unknown) => {
      if (!hasCode(error, 'denied', 'rejected')) throw error;
      warn(error);
      return [];
    });
    const isOurs = (key: string) =>
      parseAssetKey(key) ?? all.some(({ context }) => parsePackedKey(context.format, key));
    const uploads = (await this.uploads).filter(
      ({ key, started }) => isOurs(key) && isAbandoned(policy, started),
    );
    const steps = packed.flatMap(({ rewrite, setAside, expired }) => [rewrite, setAside, expired]);
    const going = packed
      .flatMap((plan) => plan.going)
      .filter(({ sha256 }) => !policy.needed.packed.has(sha256));
    const packedNow = sum(packed, ({ freedNow }) => freedNow);
    return {
      going: [...packedVersions(going, true), ...plainVersions(plain.setAside)],
      restored: [
        ...packedVersions(
          packed.flatMap(({ restored }) => restored),
          false,
        ),
        ...plainVersions(plain.restore),
      ],
      packsToRepack: sum(packed, ({ repack }) => repack.size),
      bundlesToRewrite: packed.flatMap(({ setAside }) => setAside).filter(({ kind }) => kind === 'bundle')
        .length,
      uploadsToAbort: uploads.length,
      freedNow: packedNow + plain.freedNow,
      freedLater: sum(packed, ({ freedLater }) => freedLater) + plain.freedLater,
      hasWork:
        packedNow > 0 ||
        [...steps, plain.restore, plain.setAside, plain.expired, uploads].some(({ length }) => length > 0),
      run: async (report) => {
        // The old copy is the only other, so the new one must have been seen to read back.
        const unproven = await own.check(repacked, true);
        const proven = repacked.filter((each) => !unproven.has(each));
        await cleanPlain(bucket, plain, policy);
        for (const each of unproven.size > 0 ? this.planFormats(policy, proven) : plans)
          await cleanPacked(each.inventory.layout.context, { ...each, report });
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
    await purgePlain(this.formats.own.context.bucket, this.plain, hashes);
    const all: Remains[] = [];
    for (const each of this.packed) all.push(await purgePacked(each.layout.context, each, hashes, copyOf));
    return {
      shared: new Map(all.flatMap(({ shared }) => [...shared])),
      mayHaveLeftovers: all.some(({ mayHaveLeftovers }) => mayHaveLeftovers),
    };
  }

  /** The needed contents that an earlier format has, in the trash too, and that the manifest's own has whole. */
  private repacked({ needed }: Policy): RecipeSummary[] {
    const { own, earlier } = this.formats;
    const objectsOf = (layouts: PackedLayout[]) =>
      this.packed.flatMap(({ layout, recipeObjects }) => (layouts.includes(layout) ? recipeObjects : []));
    const old = objectsOf(earlier).flatMap(({ summaries }) => summaries);
    if (old.length === 0) return [];
    const packs = this.packed.flatMap((each) => (each.layout === own ? each.packs : []));
    const whole = wholeHashesIn(objectsOf([own]).filter(isLive), packs);
    return distinct(
      old.filter(({ sha256 }) => needed.packed.has(sha256) && whole.has(sha256)),
      ({ sha256 }) => sha256,
    );
  }

  /** Earlier formats need not keep what is `repacked`. */
  private planFormats(all: Policy, repacked: RecipeSummary[]) {
    const surplus = new Set(hashesOf(repacked));
    return this.packed.map((inventory) => {
      const hasSurplus = surplus.size > 0 && this.formats.earlier.includes(inventory.layout);
      const packed = hasSurplus
        ? new Set([...all.needed.packed].filter((sha256) => !surplus.has(sha256)))
        : all.needed.packed;
      const policy = { ...all, needed: { ...all.needed, packed } };
      return { inventory, policy, plan: planPacked(inventory, policy) };
    });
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
