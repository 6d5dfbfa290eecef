import { originsOf } from '../recipe.js';
import { forEachLimited } from '../../../support/async.js';
import { batches } from '../../../support/collections.js';
import { hasCode, S3lfsError } from '../../../support/errors.js';
import { deleteAll } from '../../objects.js';
import type { Policy } from '../../policy.js';
import { MAX_BUNDLE_RECIPES } from '../bundles.js';
import type { PackedContext } from '../context.js';
import { packRangesOf } from '../pack-ranges.js';
import { isSmall, placeOf, relocate, withBases, type Recipe } from '../recipe.js';
import {
  hashesIn,
  isLive,
  moveToTrash,
  readRecipeObjects,
  readRecipes,
  versionOf,
  type PackedInventory,
  type RecipeObject,
  type RecipeSummary,
} from './inventory.js';
import { packsNamed, wholeHashesIn, wholeIn, type PackedPlan } from './plan-cleanup.js';
import { repackChunks } from './repack.js';

/** Keeps a bundle well under the size that readers accept. */
const MAX_BUNDLE_CHUNKS = 500_000;

export interface PackedCleanup {
  inventory: PackedInventory;
  policy: Policy;
  plan: PackedPlan;
  /** Hears the key of a pack that could not be repacked. */
  report: (key: string, error: S3lfsError) => void;
}

/** Each step only adds, or takes away what the step before made surplus, so it can be stopped anywhere. */
export async function cleanPacked(context: PackedContext, cleanup: PackedCleanup): Promise<void> {
  const { plan, policy } = cleanup;
  const newPacks = await rewrite(context, cleanup);
  if (policy.graceMs === 0) await deleteAll(context.bucket, plan.setAside);
  else await moveToTrash(context, plan.setAside);
  await sweep(context, cleanup, newPacks);
}

/** Gives the packs that it made. */
async function rewrite(
  context: PackedContext,
  { inventory, policy, plan, report }: PackedCleanup,
): Promise<Set<string>> {
  const { catalog, scheduler } = context;
  const found: { object: RecipeObject; recipe: Recipe; isAlone: boolean }[][] = [];
  await forEachLimited(plan.rewrite.entries(), scheduler.workers, async ([index, step]) => {
    const { object, hashes, isBundled } = step;
    found[index] = (await readRecipes(context, object).catch(explainMoved))
      .filter(({ sha256 }) => hashes.has(sha256))
      .map((recipe) => ({ object, recipe, isAlone: !isBundled || !isSmall(recipe) }));
  });
  const all = found.flat();
  const doomed = all.flatMap(({ recipe }) =>
    withBases(recipe.chunks).filter(({ pack }) => plan.repack.has(pack)),
  );
  const moved = await repackChunks(context, doomed, report);
  // A purge replaces such a recipe and erases its bases, so the old one must not be written back.
  if (await context.tombstones.hasNow(new Set(all.flatMap(({ recipe }) => [...originsOf(recipe.chunks)]))))
    throw new S3lfsError('changed', 'a purge is running, or has not finished, so the cleanup stopped', {
      hint: 'nothing is lost; run `s3lfs purge` to its end, and then this again',
    });
  const updated = (recipe: Recipe) => relocate(recipe, (chunk) => moved.get(placeOf(chunk)));

  const alone = all.filter(({ isAlone }) => isAlone);
  // An upload may be reusing chunks of a recipe that is about to be replaced. In the trash, it guards their packs.
  const replaced =
    policy.graceMs === 0 ? [] : alone.filter(({ object }) => isLive(object)).map(({ recipe }) => recipe);
  for (const batch of batches(replaced, MAX_BUNDLE_CHUNKS, ({ chunks }) => chunks.length))
    await catalog.bundles.addToTrash(batch);
  const isWhole = wholeIn(inventory.packs);
  const bestOf = (candidates: typeof all) => {
    const best = new Map<string, Recipe>();
    for (const { recipe } of candidates)
      if (!best.has(recipe.sha256) || isWhole({ ranges: packRangesOf(recipe.chunks) }))
        best.set(recipe.sha256, updated(recipe));
    return best.values();
  };
  await forEachLimited(bestOf(alone), scheduler.workers, (recipe) => catalog.put(recipe));
  for (const batch of batches(bestOf(all.filter(({ isAlone }) => !isAlone)), MAX_BUNDLE_RECIPES))
    await catalog.bundles.add(batch);
  return new Set(Array.from(moved.values(), ({ pack }) => pack));
}

/** Empties old trash, and then deletes the packs that no recipe names. It looks afresh, since others write too. */
async function sweep(
  context: PackedContext,
  { inventory, policy, plan }: PackedCleanup,
  newPacks: Set<string>,
): Promise<void> {
  const { bucket, catalog } = context;
  const recipeObjects = await readRecipeObjects(context, inventory.recipeObjects);
  const present = hashesIn(recipeObjects.filter(isLive));
  const packs = [...inventory.packs, ...Array.from(newPacks, (name) => ({ name, size: Infinity }))];
  const [whole, isWhole] = [wholeHashesIn(recipeObjects.filter(isLive), packs), wholeIn(packs)];
  const isLast = (summary: RecipeSummary) => !(isWhole(summary) ? whole : present).has(summary.sha256);
  const isLastCopy = ({ inTrash, summaries }: RecipeObject) =>
    inTrash && summaries.some((summary) => policy.needed.packed.has(summary.sha256) && isLast(summary));
  const expired = new Set(plan.expired.map(versionOf));
  const leaving = new Set(
    recipeObjects.filter((object) => expired.has(versionOf(object)) && !isLastCopy(object)),
  );
  await deleteAll(bucket, [...leaving]);
  // Readers who may not list would otherwise go on using their copies of deleted bundles.
  await catalog.bundles.updateList();
  const named = packsNamed(recipeObjects, leaving);
  const unnamed = plan.oldPacks.filter(({ name }) => !named.has(name));
  await deleteAll(bucket, unnamed);
}

function explainMoved(cause: unknown): never {
  if (!hasCode(cause, 'not-found')) throw cause;
  throw new S3lfsError('changed', 'another cleanup is moving the same recipes, so this one stopped', {
    hint: 'nothing is lost; run it again when the other has ended',
    cause,
  });
}
