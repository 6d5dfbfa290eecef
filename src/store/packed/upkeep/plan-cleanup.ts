import { hashesOf, sum } from '../../../support/collections.js';
import { MiB } from '../../../support/units.js';
import type { StoredObject } from '../../objects.js';
import { isAbandoned, isOld, type Policy } from '../../policy.js';
import { joinRanges, lengthOf } from '../pack-ranges.js';
import { isSmall } from '../recipe.js';
import {
  isLive,
  type PackedInventory,
  rangesIn,
  type RecipeObject,
  type RecipeSummary,
} from './inventory.js';

/** Recipes to store anew. */
export interface Rewrite {
  object: RecipeObject;
  hashes: Set<string>;
  /** Whether those of small content go into a bundle. */
  isBundled: boolean;
}

/** What a cleanup does in the packed layout, in the order that it does it. */
export interface PackedPlan {
  /** Packs that are small or mostly dead. Their live chunks move to new ones. */
  repack: Set<string>;
  /** Recipes that come back from the trash, leave a bundle, or name a pack in `repack`. */
  rewrite: Rewrite[];
  setAside: RecipeObject[];
  /** Trash that has been there for the grace period. */
  expired: RecipeObject[];
  /** The packs that go if, by then, no recipe names them. */
  oldPacks: StoredObject[];
  restored: RecipeSummary[];
  /** The versions that lose their recipe. */
  going: RecipeSummary[];
  freedNow: number;
  freedLater: number;
}

/** Repacking moves the live bytes twice, which must be worth less than the bytes that it frees. */
const MIN_LIVE_SHARE = 0.5;
/** A reader fetches every bundle, so those with fewer recipes are merged. */
const SMALL_BUNDLE = 1000;
/** A request for a smaller pack takes longer than its bytes do. */
const SMALL_PACK = MiB;
/** Fewer small packs or lone recipes are not worth gathering. */
const MIN_GATHERED = 4;

export function planPacked({ recipeObjects, packs }: PackedInventory, policy: Policy): PackedPlan {
  const needed = policy.needed.packed;
  const live = recipeObjects.filter(isLive);
  const isOldObject = ({ modified }: RecipeObject) => isOld(policy, modified);
  const freshTrash = new Set(
    recipeObjects.filter((object) => object.inTrash && !isOldObject(object)).map(({ name }) => name),
  );
  // Trash is not overwritten before its time, since an upload may rely on the packs that it names.
  const mayGo = (object: RecipeObject) =>
    isOldObject(object) && !(object.kind === 'recipe' && freshTrash.has(object.name));
  const staying = new Map(
    live.map((object) => [
      object,
      object.summaries.filter(({ sha256 }) => needed.has(sha256) || !mayGo(object)),
    ]),
  );
  const restored = toRestore(recipeObjects, packs, needed);
  const stayingSummaries = [...staying.values(), ...restored.values()].flat();

  const oldPacks = packs.filter(({ modified }) => isAbandoned(policy, modified));
  const used = joinRanges(stayingSummaries.flatMap(({ ranges }) => ranges));
  const deadIn = ({ name, size }: StoredObject) => size - lengthOf(used.get(name));
  const isMostlyDead = (pack: StoredObject) => deadIn(pack) > (1 - MIN_LIVE_SHARE) * pack.size;
  const worthGathering = <T>(items: T[]) => (items.length >= MIN_GATHERED ? items : []);
  const inUse = oldPacks.filter(({ name }) => used.has(name));
  const small = worthGathering(inUse.filter(({ size }) => size < SMALL_PACK));
  const repack = new Set([...inUse.filter(isMostlyDead), ...small].map(({ name }) => name));

  const isWhole = wholeIn(packs);
  const isLone = (object: RecipeObject) =>
    object.kind === 'recipe' &&
    mayGo(object) &&
    object.summaries.every((each) => isSmall(each) && needed.has(each.sha256) && isWhole(each));
  const lone = worthGathering(live.filter(isLone));
  const smallBundles = live.filter(
    (object) => object.kind === 'bundle' && isOldObject(object) && object.summaries.length < SMALL_BUNDLE,
  );
  const gathered = new Set(lone.length + smallBundles.length > 1 ? [...lone, ...smallBundles] : []);
  const isBundled = (object: RecipeObject) => object.kind === 'bundle' || gathered.has(object);
  const changing = [...staying].filter(
    ([object, kept]) =>
      kept.length < object.summaries.length ||
      gathered.has(object) ||
      kept.some(({ ranges }) => ranges.some(({ pack }) => repack.has(pack))),
  );
  const setAside = changing
    .filter(([object, kept]) => isBundled(object) || kept.length === 0)
    .map(([object]) => object);
  const expired = recipeObjects.filter((object) => !isLive(object) && isOldObject(object));

  const stayingHashes = new Set(hashesOf(stayingSummaries));
  const going = live.flatMap(({ summaries }) => summaries).filter(({ sha256 }) => !stayingHashes.has(sha256));
  const leaving = new Set(policy.graceMs === 0 ? [...expired, ...setAside] : expired);
  const stillNamed = packsNamed(recipeObjects, leaving);
  const freeable = oldPacks.filter(({ name }) => !used.has(name) || repack.has(name));
  const freeNow = freeable.filter(
    ({ name }) => policy.graceMs === 0 || !(stillNamed.has(name) || used.has(name)),
  );
  return {
    repack,
    rewrite: [...changing, ...restored].flatMap(([object, kept]) =>
      kept.length > 0 ? { object, hashes: new Set(hashesOf(kept)), isBundled: isBundled(object) } : [],
    ),
    setAside,
    expired,
    oldPacks,
    restored: [...restored.values()].flat(),
    going: [...new Map(going.map((summary) => [summary.sha256, summary])).values()],
    freedNow: sum(freeNow, deadIn),
    freedLater: sum(freeable, deadIn) - sum(freeNow, deadIn),
  };
}

/** The needed recipes that only the trash has whole. One that lacks a pack stays there, so that writers replace it. */
function toRestore(
  recipeObjects: RecipeObject[],
  packs: StoredObject[],
  needed: Set<string>,
): Map<RecipeObject, RecipeSummary[]> {
  const isWhole = wholeIn(packs);
  const present = wholeHashesIn(recipeObjects.filter(isLive), packs);
  const restored = new Map<RecipeObject, RecipeSummary[]>();
  for (const object of recipeObjects
    .filter(({ inTrash }) => inTrash)
    .sort((a, b) => b.modified.getTime() - a.modified.getTime())) {
    const found = object.summaries.filter(
      (summary) => needed.has(summary.sha256) && !present.has(summary.sha256) && isWhole(summary),
    );
    for (const { sha256 } of found) present.add(sha256);
    if (found.length > 0) restored.set(object, found);
  }
  return restored;
}

/** The packs that some recipe still names once the objects of `leaving` have gone. */
export function packsNamed(recipeObjects: RecipeObject[], leaving: Set<RecipeObject>): Set<string> {
  return new Set(rangesIn(recipeObjects.filter((object) => !leaving.has(object))).map(({ pack }) => pack));
}

/** The contents that have a recipe with all of its packs. */
export function wholeHashesIn(recipeObjects: RecipeObject[], packs: Pack[]): Set<string> {
  return new Set(hashesOf(recipeObjects.flatMap(({ summaries }) => summaries).filter(wholeIn(packs))));
}

type Pack = Pick<StoredObject, 'name' | 'size'>;

export function wholeIn(packs: Pack[]): (summary: Pick<RecipeSummary, 'ranges'>) => boolean {
  const sizes = new Map(packs.map(({ name, size }) => [name, size]));
  return ({ ranges }) => ranges.every(({ pack, end }) => end <= (sizes.get(pack) ?? 0));
}
