import { unlessAbsent } from '../../bucket/bucket.js';
import type { Content, Problems } from '../content.js';
import type { PackedContext } from './context.js';
import { RecipeSearch } from './recipe-search.js';
import type { Recipe } from './recipe.js';

/** The contents for which the bucket has no recipe whose packs are all there, and that passes `prove`. */
export async function absent<C extends Content>(
  context: PackedContext,
  contents: C[],
  prove?: (recipe: Recipe) => Promise<void>,
): Promise<Problems<C>> {
  const { catalog, packs } = context;
  const bundled = await catalog.findBundled(contents, 'listed');
  // The upload that wrote the bundle may have been killed before it wrote the list.
  if (bundled.size > 0) await unlessAbsent(catalog.bundles.updateList({ withTrash: false }));
  return (await RecipeSearch.toConfirm(context, contents, bundled)).each(contents, async (recipe) => {
    await packs.require(recipe);
    await prove?.(recipe);
  });
}
