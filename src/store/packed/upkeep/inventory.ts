import type { ObjectInfo } from '../../../backend/backend.js';
import { originsOf } from '../recipe.js';
import { forEachLimited } from '../../../support/async.js';
import { hashesOf } from '../../../support/collections.js';
import { damaged, hasCode, S3lfsError } from '../../../support/errors.js';
import type { StoreContext } from '../../context.js';
import type { ContentKind, Format } from '../../format/format.js';
import { copyAll, deleteAll, listObjects, type StoredObject } from '../../objects.js';
import { packRangesOf, type PackRange } from '../pack-ranges.js';
import { MAX_RECIPE_BYTES, type Recipe } from '../recipe.js';

export type PackedObject = StoredObject & { kind: ContentKind };

/** A recipe, without its chunks. */
export interface RecipeSummary {
  sha256: string;
  size: number;
  ranges: PackRange[];
  origins: string[];
}

/** An object that holds recipes. */
export interface RecipeObject extends PackedObject {
  summaries: RecipeSummary[];
}

/** All that the packed layout has under a prefix. */
export interface PackedInventory {
  /** By the bucket's clock, before anything was listed. */
  now: number;
  recipeObjects: RecipeObject[];
  packs: PackedObject[];
}

const PARALLEL_READS = 16;
const MAX_ROUNDS = 3;

/** Lists the bucket and reads every recipe. Anything unreadable fails it. A format that `mayBeUnused` is, if it has no pack. */
export async function takeInventory(
  context: StoreContext,
  { mayBeUnused = false } = {},
): Promise<PackedInventory | undefined> {
  const { objects: packs, now } = await listPacked(context, [context.format.keyOf('pack', '')]);
  if (mayBeUnused && packs.length === 0) return undefined;
  return { now, packs, recipeObjects: await readRecipeObjects(context, []) };
}

/** The objects with recipes that the bucket has now. Those of `known` that have not changed are not read again. */
export async function readRecipeObjects(
  context: StoreContext,
  known: RecipeObject[],
): Promise<RecipeObject[]> {
  const { format } = context;
  const read = new Map(known.map((object) => [versionOf(object), object]));
  const live = [format.keyOf('recipe', ''), format.keyOf('bundle', '')];
  // Another cleanup may be moving an object into the trash, or out of it. In this order it is seen either way.
  const trash = live.map((folder) => format.trash + folder);
  const folders = [...live, ...trash, ...live, format.keyOf('purged', '')];
  for (let round = 1; ; round++) {
    const { objects } = await listPacked(context, folders);
    try {
      await forEachLimited(objects, PARALLEL_READS, async (object) => {
        if (read.has(versionOf(object))) return;
        const recipes = await readRecipes(context, object);
        const summaries = recipes.map(({ sha256, size, chunks }) => ({
          sha256,
          size,
          ranges: packRangesOf(chunks),
          origins: [...originsOf(chunks)],
        }));
        read.set(versionOf(object), { ...object, summaries });
      });
      return objects.flatMap((object) => read.get(versionOf(object)) ?? []);
    } catch (error) {
      if (!hasCode(error, 'not-found') || round === MAX_ROUNDS) throw error;
    }
  }
}

/** Every recipe of an object. It fails unless all are understood, since any may name a pack that looks unused. */
export async function readRecipes({ bucket, format }: StoreContext, { key }: ObjectInfo): Promise<Recipe[]> {
  const unsure = 'cannot tell which packs are in use, because';
  try {
    const body = await bucket.get(key, MAX_RECIPE_BYTES);
    await format.unlock?.(body);
    const recipes = format.decodeRecipes(key, body, () => true);
    const isInPlace = ({ sha256 }: Recipe) => key.endsWith(format.keyOf('recipe', sha256));
    if (parsePackedKey(format, key)?.kind === 'recipe' && !recipes.some(isInPlace))
      throw damaged('it describes other content');
    if (!recipes.some(({ isUnsupported }) => isUnsupported)) return recipes;
  } catch (cause) {
    if (!hasCode(cause, 'corrupt')) throw cause;
    const hint =
      'run `s3lfs verify --history --repair`; if the object is still unreadable, delete it with `s3lfs s3 rm`';
    throw new S3lfsError('corrupt', `${unsure} ${key} is unreadable: ${cause.message}`, { hint, cause });
  }
  throw new S3lfsError('unsupported', `${unsure} a newer release of s3lfs wrote ${key}`, {
    hint: 'upgrade s3lfs',
  });
}

/** Differs when an object has been written again. */
export function versionOf({ key, size, modified, etag }: ObjectInfo): string {
  return JSON.stringify([key, size, modified, etag]);
}

export function listPacked({ bucket, format }: StoreContext, folders: string[]) {
  return listObjects(bucket, folders, (key) => parsePackedKey(format, key));
}

/** Undefined for any key that is not of a pack or of recipes. */
export function parsePackedKey(
  format: Format,
  key: string,
): Omit<PackedObject, keyof ObjectInfo> | undefined {
  const inTrash = key.startsWith(format.trash);
  const { kind, name = '' } = format.parseKey(key.slice(inTrash ? format.trash.length : 0)) ?? {};
  const isPacked =
    kind === 'recipe' || kind === 'bundle' || kind === 'purged' || (kind === 'pack' && !inTrash);
  return isPacked ? { kind, name, inTrash } : undefined;
}

export async function moveToTrash({ bucket, format }: StoreContext, objects: PackedObject[]): Promise<void> {
  await copyAll(bucket, objects, (key) => format.trash + key);
  await deleteAll(bucket, objects);
}

export function isLive({ inTrash, kind }: PackedObject): boolean {
  return !inTrash && kind !== 'purged';
}

export function rangesIn(recipeObjects: RecipeObject[]): PackRange[] {
  return recipeObjects.flatMap(({ summaries }) => summaries.flatMap(({ ranges }) => ranges));
}

export function hashesIn(recipeObjects: RecipeObject[]): Set<string> {
  return new Set(recipeObjects.flatMap(({ summaries }) => hashesOf(summaries)));
}
