import { forEachLimited } from '../../support/async.js';
import { hasCode } from '../../support/errors.js';
import { randomId } from '../../support/hash.js';
import { BUNDLES, TRASH } from '../keys.js';
import type { Parts } from '../packed/parts.js';
import { encodeRecipes } from '../packed/recipe.js';
import { listAll, readRecipes, type StoredObject } from './inventory.js';
import { moveToTrash } from './trash.js';

const PARALLEL_BUNDLES = 4;

/** Stores a bundle's other recipes anew, beside it, and gives whether it holds any of `hashes`. */
export async function copyWithout(
  { bucket, catalog }: Parts,
  bundle: StoredObject,
  hashes: Set<string>,
): Promise<boolean> {
  const recipes = await readRecipes(bucket, bundle);
  const others = recipes.filter(({ sha256 }) => !hashes.has(sha256));
  if (others.length === recipes.length) return false;
  if (others.length === 0) return true;
  await (bundle.inTrash
    ? bucket.put(TRASH + BUNDLES + randomId(), encodeRecipes(others))
    : catalog.bundles.add(others));
  return true;
}

/** Takes damaged recipes out of the bundles, which readers prefer to the repaired recipes that stand alone. */
export async function withdrawFromBundles(parts: Parts, hashes: Set<string>): Promise<void> {
  const { bucket, catalog } = parts;
  await forEachLimited((await listAll(bucket, [BUNDLES])).objects, PARALLEL_BUNDLES, async (bundle) => {
    try {
      if (await copyWithout(parts, bundle, hashes)) await moveToTrash(bucket, [bundle]);
    } catch (error) {
      if (!hasCode(error, 'corrupt')) throw error;
    }
  });
  await catalog.bundles.repairHint();
}
