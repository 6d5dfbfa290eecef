import { sum } from '../../support/collections.js';
import { MiB } from '../../support/units.js';
import { isSmall } from '../packed/catalog.js';
import {
  isLive,
  spansIn,
  type Holder,
  type Inventory,
  type Outline,
  type StoredObject,
} from './inventory.js';
import { isAbandoned, isOld, type Policy } from './policy.js';
import { joinSpans, lengthOf } from './spans.js';

/** Recipes to store anew. */
export interface Rewrite {
  holder: Holder;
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
  setAside: Holder[];
  /** Trash that has been there for the grace period. */
  expired: Holder[];
  /** These go if, by then, no recipe names them. */
  oldPacks: StoredObject[];
  restored: Outline[];
  /** The versions that lose their recipe. */
  going: Outline[];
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

export function planPacked({ holders, packs }: Inventory, policy: Policy): PackedPlan {
  const needed = policy.needed.packed;
  const live = holders.filter(isLive);
  const isOldHolder = ({ modified }: Holder) => isOld(policy, modified);
  const freshTrash = new Set(
    holders.filter((holder) => holder.inTrash && !isOldHolder(holder)).map(({ name }) => name),
  );
  // Trash is not overwritten before its time, since an upload may rely on the packs that it names.
  const mayGo = (holder: Holder) =>
    isOldHolder(holder) && !(holder.kind === 'recipe' && freshTrash.has(holder.name));
  const staying = new Map(
    live.map((holder) => [
      holder,
      holder.outlines.filter(({ sha256 }) => needed.has(sha256) || !mayGo(holder)),
    ]),
  );
  const restored = toRestore(holders, packs, needed);
  const stayingOutlines = [...staying.values(), ...restored.values()].flat();

  const oldPacks = packs.filter(({ modified }) => isAbandoned(policy, modified));
  const used = joinSpans(stayingOutlines.flatMap(({ spans }) => spans));
  const deadIn = ({ name, size }: StoredObject) => size - lengthOf(used.get(name));
  const isMostlyDead = (pack: StoredObject) => deadIn(pack) > (1 - MIN_LIVE_SHARE) * pack.size;
  const worthGathering = <T>(items: T[]) => (items.length >= MIN_GATHERED ? items : []);
  const inUse = oldPacks.filter(({ name }) => used.has(name));
  const small = worthGathering(inUse.filter(({ size }) => size < SMALL_PACK));
  const repack = new Set([...inUse.filter(isMostlyDead), ...small].map(({ name }) => name));

  const isWhole = wholeIn(packs);
  const isLone = (holder: Holder) =>
    holder.kind === 'recipe' &&
    mayGo(holder) &&
    holder.outlines.every((each) => isSmall(each) && needed.has(each.sha256) && isWhole(each));
  const lone = worthGathering(live.filter(isLone));
  const smallBundles = live.filter(
    (holder) => holder.kind === 'bundle' && isOldHolder(holder) && holder.outlines.length < SMALL_BUNDLE,
  );
  const gathered = new Set(lone.length + smallBundles.length > 1 ? [...lone, ...smallBundles] : []);
  const isBundled = (holder: Holder) => holder.kind === 'bundle' || gathered.has(holder);
  const changing = [...staying].filter(
    ([holder, kept]) =>
      kept.length < holder.outlines.length ||
      gathered.has(holder) ||
      kept.some(({ spans }) => spans.some(({ pack }) => repack.has(pack))),
  );
  const setAside = changing
    .filter(([holder, kept]) => isBundled(holder) || kept.length === 0)
    .map(([holder]) => holder);
  const expired = holders.filter((holder) => !isLive(holder) && isOldHolder(holder));

  const stayingHashes = new Set(stayingOutlines.map(({ sha256 }) => sha256));
  const going = live.flatMap(({ outlines }) => outlines).filter(({ sha256 }) => !stayingHashes.has(sha256));
  const leaving = new Set(policy.graceMs === 0 ? [...expired, ...setAside] : expired);
  const stillNamed = new Set(
    spansIn(holders.filter((holder) => !leaving.has(holder))).map(({ pack }) => pack),
  );
  const freeable = oldPacks.filter(({ name }) => !used.has(name) || repack.has(name));
  const freeNow = freeable.filter(
    ({ name }) => policy.graceMs === 0 || !(stillNamed.has(name) || used.has(name)),
  );
  return {
    repack,
    rewrite: [...changing, ...restored].flatMap(([holder, kept]) =>
      kept.length > 0
        ? { holder, hashes: new Set(kept.map(({ sha256 }) => sha256)), isBundled: isBundled(holder) }
        : [],
    ),
    setAside,
    expired,
    oldPacks,
    restored: [...restored.values()].flat(),
    going: [...new Map(going.map((outline) => [outline.sha256, outline])).values()],
    freedNow: sum(freeNow, deadIn),
    freedLater: sum(freeable, deadIn) - sum(freeNow, deadIn),
  };
}

/** The needed recipes that only the trash has whole. One that lacks a pack stays there, so that writers replace it. */
function toRestore(holders: Holder[], packs: StoredObject[], needed: Set<string>): Map<Holder, Outline[]> {
  const isWhole = wholeIn(packs);
  const present = wholeHashesIn(holders.filter(isLive), packs);
  const restored = new Map<Holder, Outline[]>();
  for (const holder of holders
    .filter(({ inTrash }) => inTrash)
    .sort((a, b) => b.modified.getTime() - a.modified.getTime())) {
    const found = holder.outlines.filter(
      (outline) => needed.has(outline.sha256) && !present.has(outline.sha256) && isWhole(outline),
    );
    for (const { sha256 } of found) present.add(sha256);
    if (found.length > 0) restored.set(holder, found);
  }
  return restored;
}

/** The contents that have a recipe with all of its packs. */
export function wholeHashesIn(holders: Holder[], packs: Pack[]): Set<string> {
  return new Set(
    holders
      .flatMap(({ outlines }) => outlines)
      .filter(wholeIn(packs))
      .map(({ sha256 }) => sha256),
  );
}

type Pack = Pick<StoredObject, 'name' | 'size'>;

export function wholeIn(packs: Pack[]): (outline: Pick<Outline, 'spans'>) => boolean {
  const sizes = new Map(packs.map(({ name, size }) => [name, size]));
  return ({ spans }) => spans.every(({ pack, end }) => end <= (sizes.get(pack) ?? 0));
}
