import { forEachLimited } from '../../../support/async.js';
import { groupBy, sum } from '../../../support/collections.js';
import { randomId } from '../../../support/hash.js';
import { stillStored } from '../../errors.js';
import { deleteAll, requireGone } from '../../objects.js';
import type { PackedContext } from '../context.js';
import { joinRanges, lengthOf, type PackRange } from '../pack-ranges.js';
import { detachDependents } from './detach.js';
import {
  rangesIn,
  readRecipeObjects,
  readRecipes,
  type PackedInventory,
  type RecipeObject,
} from './inventory.js';
import { findLeftovers, readPack } from './leftovers.js';
import { copyBeside } from './withdraw.js';

const PARALLEL_PACKS = 4;

/** What a purge has left, because it is not that content's alone. */
export interface Remains {
  /** For each other content that has chunks of the purged, the stored bytes that they share. */
  shared: Map<string, number>;
  /** Whether a stopped upload may have left bytes of a version that has no recipe, and no copy here to know them by. */
  mayHaveLeftovers: boolean;
}

/**
 * Destroys content at once, in the trash too, but for the chunks that other content has too.
 * It then reads the bucket back, and fails if anything else is left. `copyOf` finds content on this disk.
 */
export async function purgePacked(
  context: PackedContext,
  inventory: PackedInventory,
  hashes: Set<string>,
  copyOf: (sha256: string) => Promise<string | undefined>,
): Promise<Remains> {
  const { bucket, catalog, format } = context;
  const leftovers = await findLeftovers(context, inventory, hashes, copyOf);
  const readAfresh = () => readRecipeObjects(context, inventory.recipeObjects);
  if (leftovers.ranges.length > 0) await eraseAll(context, inventory, leftovers.ranges, await readAfresh());
  const holdsAny = (object: RecipeObject) =>
    !isNote(object) && object.summaries.some(({ sha256 }) => hashes.has(sha256));
  // Read after the tombstones were stored, so an upload that this misses sees them.
  if (format.hasDeltas) await detachDependents(context, await readAfresh(), hashes);
  for (const object of (format.hasDeltas ? await readAfresh() : inventory.recipeObjects).filter(holdsAny)) {
    // The recipes must go before their bytes do, and yet a rerun must still find those bytes.
    const recipes = groupBy(await readRecipes(context, object), ({ sha256 }) => hashes.has(sha256));
    await bucket.put(format.keyOf('purged', randomId()), format.encodeRecipes(recipes.get(true) ?? []));
    if (object.kind === 'bundle') await copyBeside(context, object, recipes.get(false) ?? []);
    await deleteAll(bucket, [object]);
  }
  await catalog.bundles.updateList();

  const recipeObjects = await readAfresh();
  const notes = recipeObjects.filter(isNote);
  const others = recipeObjects.filter((each) => !isNote(each) && !holdsAny(each));
  for (const { key } of recipeObjects.filter(holdsAny)) await requireGone(bucket, key);
  await eraseAll(context, inventory, rangesIn(notes), others);
  await deleteAll(bucket, notes);
  return { shared: sharedWith(rangesIn(notes), others), mayHaveLeftovers: leftovers.isUnsure };
}

function isNote({ kind }: RecipeObject): boolean {
  return kind === 'purged';
}

/** Erases `ranges`, but for what `recipeObjects` name. */
async function eraseAll(
  context: PackedContext,
  { packs }: PackedInventory,
  ranges: PackRange[],
  recipeObjects: RecipeObject[],
): Promise<void> {
  const [doomed, needed] = [joinRanges(ranges), joinRanges(rangesIn(recipeObjects))];
  const sizes = new Map(packs.map(({ name, size }) => [name, size]));
  await forEachLimited(doomed, PARALLEL_PACKS, async ([pack, own]) => {
    const isWhole = !needed.has(pack) && lengthOf(own) >= (sizes.get(pack) ?? Infinity);
    const key = context.packs.keyOf(pack);
    if (!isWhole) return zero(context, key, own, needed.get(pack) ?? []);
    await context.bucket.deleteOrFail([key]);
    await requireGone(context.bucket, key);
  });
}

/**
 * Zeroes bytes where they lie, so that every other recipe stays true, even one that a running upload has yet
 * to store. The pack grows by a byte, which tells a clone's journal that it is no longer what was uploaded.
 */
async function zero(
  context: PackedContext,
  key: string,
  doomed: PackRange[],
  needed: PackRange[],
): Promise<void> {
  const before = await readPack(context, key);
  if (!before) return;
  const after = Buffer.concat([before], before.length + 1);
  for (const { start, end } of doomed) after.subarray(start, end).fill(0);
  for (const { start, end } of needed) after.subarray(start, end).set(before.subarray(start, end));
  if (after.subarray(0, before.length).equals(before)) return;
  await context.bucket.put(key, after);
  if ((await readPack(context, key))?.equals(after) === false) throw stillStored(key);
}

function sharedWith(ranges: PackRange[], recipeObjects: RecipeObject[]): Map<string, number> {
  const [doomed, shared] = [joinRanges(ranges), new Map<string, number>()];
  const overlapOf = ({ pack, start, end }: PackRange) =>
    sum(doomed.get(pack) ?? [], (other) =>
      Math.max(0, Math.min(end, other.end) - Math.max(start, other.start)),
    );
  for (const { sha256, ranges: own } of recipeObjects.flatMap(({ summaries }) => summaries)) {
    const bytes = sum(own, overlapOf);
    if (bytes > 0) shared.set(sha256, bytes);
  }
  return shared;
}
