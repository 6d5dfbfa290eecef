import { forEachLimited } from '../../../support/async.js';
import { hasCode } from '../../../support/errors.js';
import { randomId } from '../../../support/hash.js';
import { BUNDLES, TRASH } from '../../format/format-2.js';
import { moveToTrash } from '../../objects.js';
import type { PackedContext } from '../context.js';
import { encodeRecipes, type Recipe } from '../recipe.js';
import { listAll, readRecipes, type StoredObject } from './inventory.js';

const PARALLEL_BUNDLES = 4;

/** Stores some of a bundle's recipes anew, beside it. */
export async function copyBeside(
  { bucket, catalog }: PackedContext,
  bundle: StoredObject,
  recipes: Recipe[],
): Promise<void> {
  if (recipes.length === 0) return;
  await (bundle.inTrash
    ? bucket.put(TRASH + BUNDLES + randomId(), encodeRecipes(recipes))
    : catalog.bundles.add(recipes));
}

/** Takes damaged recipes out of the bundles, which readers prefer to the repaired recipes that stand alone. */
export async function withdrawFromBundles(context: PackedContext, hashes: Set<string>): Promise<void> {
  const { bucket, catalog } = context;
  await forEachLimited((await listAll(bucket, [BUNDLES])).objects, PARALLEL_BUNDLES, async (bundle) => {
    try {
      const recipes = await readRecipes(bucket, bundle);
      const others = recipes.filter(({ sha256 }) => !hashes.has(sha256));
      if (others.length === recipes.length) return;
      await copyBeside(context, bundle, others);
      await moveToTrash(bucket, [bundle]);
    } catch (error) {
      if (!hasCode(error, 'corrupt')) throw error;
    }
  });
  await catalog.bundles.repairHint();
}
