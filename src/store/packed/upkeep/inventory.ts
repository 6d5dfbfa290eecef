import type { ObjectInfo } from '../../../backend/backend.js';
import type { Bucket } from '../../../bucket/bucket.js';
import { forEachLimited } from '../../../support/async.js';
import { groupBy } from '../../../support/collections.js';
import { hasCode, S3lfsError } from '../../../support/errors.js';
import {
  ASSETS,
  BUNDLES,
  type KeyParts,
  PACKS,
  parseKey,
  PURGED,
  RECIPES,
  TRASH,
} from '../../format/format-2.js';
import { type PackRange, packRangesOf } from '../pack-ranges.js';
import { decodeRecipes, MAX_RECIPE_BYTES, type Recipe } from '../recipe.js';

export type StoredObject = ObjectInfo & KeyParts;

/** A recipe, without its chunks. */
export interface RecipeSummary {
  sha256: string;
  size: number;
  ranges: PackRange[];
}

/** An object that holds recipes. */
export interface RecipeObject extends StoredObject {
  summaries: RecipeSummary[];
}

/** All that s3lfs has stored under a prefix. */
export interface Inventory {
  /** By the bucket's clock, before anything was listed. */
  now: number;
  recipeObjects: RecipeObject[];
  packs: StoredObject[];
  /** The plain layout's objects. */
  assets: StoredObject[];
}

const PARALLEL_READS = 16;
const MAX_ROUNDS = 3;

/** Lists the bucket and reads every recipe. Anything unreadable fails it. */
export async function takeInventory(bucket: Bucket): Promise<Inventory> {
  const { objects, now } = await listAll(bucket, [PACKS, ASSETS, TRASH + ASSETS]);
  const byKind = groupBy(objects, ({ kind }) => kind);
  return {
    now,
    recipeObjects: await readRecipeObjects(bucket, []),
    packs: byKind.get('pack') ?? [],
    assets: byKind.get('asset') ?? [],
  };
}

/** The holders that the bucket has now. Those of `known` that have not changed are not read again. */
export async function readRecipeObjects(bucket: Bucket, known: RecipeObject[]): Promise<RecipeObject[]> {
  const read = new Map(known.map((object) => [versionOf(object), object]));
  for (let round = 1; ; round++) {
    // Another cleanup may be moving an object into the trash, or out of it. In this order it is seen either way.
    const { objects } = await listAll(bucket, [
      RECIPES,
      BUNDLES,
      TRASH + RECIPES,
      TRASH + BUNDLES,
      RECIPES,
      BUNDLES,
      PURGED,
    ]);
    try {
      await forEachLimited(objects, PARALLEL_READS, async (object) => {
        if (read.has(versionOf(object))) return;
        const summaries = (await readRecipes(bucket, object)).map(({ sha256, size, chunks }) => ({
          sha256,
          size,
          ranges: packRangesOf(chunks),
        }));
        read.set(versionOf(object), { ...object, summaries });
      });
      return objects.flatMap((object) => read.get(versionOf(object)) ?? []);
    } catch (error) {
      if (!hasCode(error, 'not-found') || round === MAX_ROUNDS) throw error;
    }
  }
}

export async function readRecipes(bucket: Bucket, { key }: ObjectInfo): Promise<Recipe[]> {
  try {
    return decodeRecipes(key, await bucket.get(key, MAX_RECIPE_BYTES), () => true);
  } catch (cause) {
    if (!hasCode(cause, 'corrupt')) throw cause;
    throw new S3lfsError(
      'corrupt',
      `cannot tell which packs are in use, because ${key} is unreadable: ${cause.message}`,
      {
        hint: 'run `s3lfs verify --history --repair`; if the object is still unreadable, delete it with `s3lfs s3 rm`',
        cause,
      },
    );
  }
}

/** Differs when an object has been written again. */
export function versionOf({ key, size, modified, etag }: ObjectInfo): string {
  return JSON.stringify([key, size, modified, etag]);
}

export async function listAll(
  bucket: Bucket,
  folders: string[],
): Promise<{ objects: StoredObject[]; now: number }> {
  const found = new Map<string, StoredObject>();
  let now = Infinity;
  for (const folder of folders) {
    for await (const page of bucket.pages(folder)) {
      now = Math.min(now, page.now.getTime());
      for (const object of page.objects) {
        const context = parseKey(object.key);
        if (context) found.set(object.key, { ...object, ...context });
      }
    }
  }
  return { objects: [...found.values()], now };
}

export function isLive({ inTrash, kind }: KeyParts): boolean {
  return !inTrash && kind !== 'purged';
}

export function rangesIn(recipeObjects: RecipeObject[]): PackRange[] {
  return recipeObjects.flatMap(({ summaries }) => summaries.flatMap(({ ranges }) => ranges));
}

export function hashesIn(recipeObjects: RecipeObject[]): Set<string> {
  return new Set(recipeObjects.flatMap(({ summaries }) => summaries.map(({ sha256 }) => sha256)));
}
