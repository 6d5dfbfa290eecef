import { forEachLimited } from '../../support/async.js';
import { batches } from '../../support/collections.js';
import { hasCode, S3lfsError } from '../../support/errors.js';
import { randomId } from '../../support/hash.js';
import { BUNDLES, TRASH } from '../keys.js';
import { MAX_BUNDLE_RECIPES } from '../packed/bundles.js';
import { isSmall } from '../packed/catalog.js';
import type { Parts } from '../packed/parts.js';
import { encodeRecipes, type Recipe } from '../packed/recipe.js';
import {
  hashesIn,
  isLive,
  readHolders,
  readRecipes,
  spansIn,
  versionOf,
  type Holder,
  type Inventory,
  type Outline,
} from './inventory.js';
import { moveChunks, placeOf } from './move-chunks.js';
import { wholeHashesIn, wholeIn, type PackedPlan } from './plan-packed.js';
import type { Policy } from './policy.js';
import { spansOf } from './spans.js';
import { deleteAll, moveToTrash } from './trash.js';

/** Keeps a bundle well under the size that readers accept. */
const MAX_BUNDLE_CHUNKS = 500_000;

export interface PackedCleanup {
  inventory: Inventory;
  policy: Policy;
  plan: PackedPlan;
  /** Hears of a pack that could not be repacked. */
  report: (pack: string, error: S3lfsError) => void;
}

/** Each step only adds, or takes away what the step before made surplus, so it can be stopped anywhere. */
export async function cleanPacked(parts: Parts, cleanup: PackedCleanup): Promise<void> {
  const { plan, policy } = cleanup;
  const newPacks = await rewrite(parts, cleanup);
  await (policy.graceMs === 0 ? deleteAll : moveToTrash)(parts.bucket, plan.setAside);
  await sweep(parts, cleanup, newPacks);
}

/** Gives the packs that it made. */
async function rewrite(
  parts: Parts,
  { inventory, policy, plan, report }: PackedCleanup,
): Promise<Set<string>> {
  const { bucket, catalog, scheduler } = parts;
  const found: { holder: Holder; recipe: Recipe; isAlone: boolean }[][] = [];
  await forEachLimited(
    plan.rewrite.entries(),
    scheduler.workers,
    async ([index, { holder, hashes, isBundled }]) => {
      found[index] = (await readRecipes(bucket, holder).catch(explainMoved))
        .filter(({ sha256 }) => hashes.has(sha256))
        .map((recipe) => ({ holder, recipe, isAlone: !isBundled || !isSmall(recipe) }));
    },
  );
  const all = found.flat();
  const doomed = all.flatMap(({ recipe }) => recipe.chunks.filter(({ pack }) => plan.repack.has(pack)));
  const moved = await moveChunks(parts, doomed, report);
  const updated = (recipe: Recipe) => ({
    ...recipe,
    chunks: recipe.chunks.map((chunk) => moved.get(placeOf(chunk)) ?? chunk),
  });

  const alone = all.filter(({ isAlone }) => isAlone);
  // An upload may be reusing chunks of a recipe that is about to be replaced. In the trash, it guards their packs.
  const replaced =
    policy.graceMs === 0 ? [] : alone.filter(({ holder }) => isLive(holder)).map(({ recipe }) => recipe);
  for (const batch of batches(replaced, MAX_BUNDLE_CHUNKS, ({ chunks }) => chunks.length))
    await bucket.put(TRASH + BUNDLES + randomId(), encodeRecipes(batch));
  const isWhole = wholeIn(inventory.packs);
  const bestOf = (candidates: typeof all) => {
    const best = new Map<string, Recipe>();
    for (const { recipe } of candidates)
      if (!best.has(recipe.sha256) || isWhole({ spans: spansOf(recipe.chunks) }))
        best.set(recipe.sha256, updated(recipe));
    return best.values();
  };
  await forEachLimited(bestOf(alone), scheduler.workers, (recipe) => catalog.put(recipe));
  for (const batch of batches(bestOf(all.filter(({ isAlone }) => !isAlone)), MAX_BUNDLE_RECIPES, () => 1))
    await catalog.bundles.add(batch);
  return new Set(Array.from(moved.values(), ({ pack }) => pack));
}

/** Empties old trash, and then deletes the packs that no recipe names. It looks afresh, since others write too. */
async function sweep(
  { bucket, catalog }: Parts,
  { inventory, policy, plan }: PackedCleanup,
  newPacks: Set<string>,
): Promise<void> {
  const holders = await readHolders(bucket, inventory.holders);
  const present = hashesIn(holders.filter(isLive));
  const packs = [...inventory.packs, ...Array.from(newPacks, (name) => ({ name, size: Infinity }))];
  const [whole, isWhole] = [wholeHashesIn(holders.filter(isLive), packs), wholeIn(packs)];
  const isLast = (outline: Outline) => !(isWhole(outline) ? whole : present).has(outline.sha256);
  const isLastCopy = ({ inTrash, outlines }: Holder) =>
    inTrash && outlines.some((outline) => policy.needed.packed.has(outline.sha256) && isLast(outline));
  const expired = new Set(plan.expired.map(versionOf));
  const leaving = new Set(holders.filter((holder) => expired.has(versionOf(holder)) && !isLastCopy(holder)));
  await deleteAll(bucket, [...leaving]);
  // Readers who may not list would otherwise go on using their copies of deleted bundles.
  await catalog.bundles.repairHint();
  const named = new Set(spansIn(holders.filter((holder) => !leaving.has(holder))).map(({ pack }) => pack));
  await deleteAll(
    bucket,
    plan.oldPacks.filter(({ name }) => !named.has(name)),
  );
}

function explainMoved(cause: unknown): never {
  if (!hasCode(cause, 'not-found')) throw cause;
  throw new S3lfsError('changed', 'another cleanup is moving the same recipes, so this one stopped', {
    hint: 'nothing is lost; run it again when the other has ended',
    cause,
  });
}
