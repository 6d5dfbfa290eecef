import { totalSize } from '../../../support/collections.js';
import { hasCode, S3lfsError } from '../../../support/errors.js';
import { randomId } from '../../../support/hash.js';
import { deleteAll } from '../../objects.js';
import type { PackedContext } from '../context.js';
import { readChunks } from '../read/read.js';
import { basesOf, placeOf, shortHash, type Chunk, type Recipe } from '../recipe.js';
import { PackWriter } from '../write/pack-writer.js';
import { readRecipes, type RecipeObject, type RecipeSummary } from './inventory.js';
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
  const { mayDepend, isPurged } = await findPurgedBases(context, recipeObjects, hashes);
  const [writer, [purged = '']] = [new PackWriter(), hashes];
  const asNote = (chunks: Chunk[]) => ({ sha256: purged, size: totalSize(chunks), scale: 0, chunks });
  for (const object of recipeObjects) {
    if (object.kind === 'purged' || !object.summaries.some(mayDepend)) continue;
    const [recipes, notes]: [Recipe[], Recipe[]] = [[], []];
    for (const recipe of await readRecipes(context, object)) {
      const deltas = hashes.has(recipe.sha256)
        ? []
        : recipe.chunks.filter((chunk) => basesOf([chunk]).some(isPurged));
      const wholes = await storeWhole(context, writer, deltas).catch((cause: unknown) => {
        // In the trash, a damaged recipe is of use to nobody.
        if (!hasCode(cause, 'corrupt') || !object.inTrash) throw explained(recipe, cause);
      });
      if (wholes)
        recipes.push({ ...recipe, chunks: recipe.chunks.map((chunk) => wholes.get(chunk) ?? chunk) });
      if (deltas.length > 0) notes.push(asNote(deltas));
    }
    writer.flush();
    await Promise.all(writer.packs.values());
    if (notes.length === 0) continue;
    await bucket.put(format.keyOf('purged', randomId()), format.encodeRecipes(notes));
    if (object.kind === 'bundle') await copyBeside(context, object, recipes);
    if (object.kind === 'bundle' || recipes.length === 0) await deleteAll(bucket, [object]);
    else await bucket.put(object.key, format.encodeRecipes(recipes));
  }
  for (const pack of writer.packs.keys()) context.journal.forget(pack);
}

/** A base is the purged content's if that first stored it, which holds after a cleanup too, or has it as a chunk. */
async function findPurgedBases(context: PackedContext, recipeObjects: RecipeObject[], hashes: Set<string>) {
  const starts = new Set(Array.from(hashes, shortHash));
  const chunks: Chunk[] = [];
  for (const object of recipeObjects)
    if (object.kind !== 'purged' && object.summaries.some(({ sha256 }) => hashes.has(sha256)))
      for (const recipe of await readRecipes(context, object))
        for (const chunk of hashes.has(recipe.sha256) ? recipe.chunks : []) chunks.push(chunk);
  const [places, packs] = [new Set(chunks.map(placeOf)), new Set(chunks.map(({ pack }) => pack))];
  return {
    mayDepend: ({ origins, ranges }: RecipeSummary) =>
      origins.some((origin) => starts.has(shortHash(origin))) ||
      (origins.length > 0 && ranges.some(({ pack }) => packs.has(pack))),
    isPurged: (base: Chunk) => starts.has(shortHash(base.origin ?? '')) || places.has(placeOf(base)),
  };
}

async function storeWhole(
  context: PackedContext,
  writer: PackWriter,
  deltas: Chunk[],
): Promise<Map<Chunk, Chunk>> {
  const wholes = new Map<Chunk, Chunk>();
  const queue = deltas.values();
  context.progress.total += totalSize(deltas);
  for await (const bytes of readChunks(context, deltas)) {
    const { value: delta } = queue.next();
    if (delta) wholes.set(delta, writer.find(delta.sha256) ?? (await writer.add(context, delta, bytes)));
  }
  return wholes;
}

function explained({ sha256 }: Recipe, cause: unknown): unknown {
  if (!hasCode(cause, 'corrupt')) return cause;
  const message = `the purge has stopped, because version ${sha256.slice(0, 12)} is made from the purged content, and ${cause.message}`;
  const hint =
    'run `s3lfs verify --history --deep --repair`, and then this again; if no clone can mend that file, purge it too';
  return new S3lfsError('corrupt', message, { hint, cause });
}
