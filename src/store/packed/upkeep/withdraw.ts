import { forEachLimited } from '../../../support/async.js';
import { ignoring } from '../../../support/errors.js';
import type { StoredObject } from '../../objects.js';
import type { PackedContext } from '../context.js';
import type { Recipe } from '../recipe.js';
import { listPacked, moveToTrash, readRecipes } from './inventory.js';

const PARALLEL_BUNDLES = 4;

/** Stores some of a bundle's recipes anew, beside it. */
export async function copyBeside(
  { catalog }: PackedContext,
  bundle: StoredObject,
  recipes: Recipe[],
): Promise<void> {
  if (recipes.length > 0) await catalog.bundles[bundle.inTrash ? 'addToTrash' : 'add'](recipes);
}

/** Takes damaged recipes out of the bundles, which readers prefer to the repaired recipes that stand alone. */
export async function withdrawFromBundles(context: PackedContext, hashes: Set<string>): Promise<void> {
  const { catalog, format } = context;
  if (hashes.size === 0 || !(await catalog.bundles.canList())) return;
  const { objects } = await listPacked(context, [format.keyOf('bundle', '')]);
  await forEachLimited(objects, PARALLEL_BUNDLES, async (bundle) => {
    const recipes = (await readRecipes(context, bundle).catch(ignoring('corrupt', 'unsupported'))) ?? [];
    const others = recipes.filter(({ sha256 }) => !hashes.has(sha256));
    if (others.length === recipes.length) return;
    await copyBeside(context, bundle, others);
    await moveToTrash(context, [bundle]);
  });
  await catalog.bundles.updateList();
}
