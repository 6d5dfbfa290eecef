import { totalSize } from '../../../support/collections.js';
import { hasCode } from '../../../support/errors.js';
import { randomId } from '../../../support/hash.js';
import { deleteAll } from '../../objects.js';
import type { PackedContext } from '../context.js';
import { readChunks } from '../read/read.js';
import { originsOf, shortHash, type Chunk, type Recipe } from '../recipe.js';
import { PackWriter } from '../write/pack-writer.js';
import { readRecipes, type RecipeObject } from './inventory.js';
import { copyBeside } from './withdraw.js';

/**
 * Stores whole every chunk of other content that is a delta against any of `hashes`, however indirectly. The deltas go
 * into `purged` objects, to be erased too, since with the chunk in hand they would give their bases away.
 */
export async function detachDependents(
  context: PackedContext,
  recipeObjects: RecipeObject[],
  hashes: Set<string>,
): Promise<void> {
  const { bucket, format } = context;
  const [starts, [purged = '']] = [new Set(Array.from(hashes, shortHash)), hashes];
  const hasPurged = (origins: Iterable<string>) =>
    [...origins].some((origin) => starts.has(shortHash(origin)));
  const writer = new PackWriter();
  for (const object of recipeObjects) {
    const dependents = object.summaries.filter(
      ({ sha256, origins }) => !hashes.has(sha256) && hasPurged(origins),
    );
    if (object.kind === 'purged' || dependents.length === 0) continue;
    const [recipes, notes]: [Recipe[], Recipe[]] = [[], []];
    for (const recipe of await readRecipes(context, object)) {
      const deltas = hashes.has(recipe.sha256)
        ? []
        : recipe.chunks.filter((chunk) => hasPurged(originsOf([chunk])));
      const wholes = await storeWhole(context, writer, deltas);
      recipes.push({ ...recipe, chunks: recipe.chunks.map((chunk) => wholes.get(chunk) ?? chunk) });
      if (wholes.size > 0) notes.push({ sha256: purged, size: totalSize(deltas), scale: 0, chunks: deltas });
    }
    writer.flush();
    await Promise.all(writer.packs.values());
    if (notes.length === 0) continue;
    await bucket.put(format.keyOf('purged', randomId()), format.encodeRecipes(notes));
    if (object.kind === 'recipe') await bucket.put(object.key, format.encodeRecipes(recipes));
    else {
      await copyBeside(context, object, recipes);
      await deleteAll(bucket, [object]);
    }
  }
  for (const pack of writer.packs.keys()) context.journal.forget(pack);
}

/** Gives nothing for content that is damaged already. The purge then names it among those that keep a part. */
async function storeWhole(
  context: PackedContext,
  writer: PackWriter,
  deltas: Chunk[],
): Promise<Map<Chunk, Chunk>> {
  const wholes = new Map<Chunk, Chunk>();
  const queue = deltas.values();
  context.progress.total += totalSize(deltas);
  try {
    for await (const bytes of readChunks(context, deltas)) {
      const { value: delta } = queue.next();
      if (delta) wholes.set(delta, writer.find(delta.sha256) ?? (await writer.add(context, delta, bytes)));
    }
  } catch (error) {
    if (!hasCode(error, 'corrupt')) throw error;
    wholes.clear();
  }
  return wholes;
}
