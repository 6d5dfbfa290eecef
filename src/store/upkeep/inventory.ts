import type { ObjectInfo } from '../../backend/backend.js';
import { forEachLimited } from '../../support/async.js';
import { groupBy } from '../../support/collections.js';
import { hasCode, S3lfsError } from '../../support/errors.js';
import type { Bucket } from '../../bucket/bucket.js';
import { ASSETS, BUNDLES, PACKS, parseKey, PURGED, RECIPES, TRASH, type KeyParts } from '../keys.js';
import { decodeRecipes, MAX_RECIPE_BYTES, type Recipe } from '../packed/recipe.js';
import { spansOf, type Span } from './spans.js';

export type StoredObject = ObjectInfo & KeyParts;

/** A recipe, without its chunks. */
export interface Outline {
  sha256: string;
  size: number;
  spans: Span[];
}

/** An object that holds recipes. */
export interface Holder extends StoredObject {
  outlines: Outline[];
}

/** All that s3lfs has stored under a prefix. */
export interface Inventory {
  /** By the bucket's clock, before anything was listed. */
  now: number;
  holders: Holder[];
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
    holders: await readHolders(bucket, []),
    packs: byKind.get('pack') ?? [],
    assets: byKind.get('asset') ?? [],
  };
}

/** The holders that the bucket has now. Those of `known` that have not changed are not read again. */
export async function readHolders(bucket: Bucket, known: Holder[]): Promise<Holder[]> {
  const read = new Map(known.map((holder) => [versionOf(holder), holder]));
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
        const outlines = (await readRecipes(bucket, object)).map(({ sha256, size, chunks }) => ({
          sha256,
          size,
          spans: spansOf(chunks),
        }));
        read.set(versionOf(object), { ...object, outlines });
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
        const parts = parseKey(object.key);
        if (parts) found.set(object.key, { ...object, ...parts });
      }
    }
  }
  return { objects: [...found.values()], now };
}

export function isLive({ inTrash, kind }: KeyParts): boolean {
  return !inTrash && kind !== 'purged';
}

export function spansIn(holders: Holder[]): Span[] {
  return holders.flatMap(({ outlines }) => outlines.flatMap(({ spans }) => spans));
}

export function hashesIn(holders: Holder[]): Set<string> {
  return new Set(holders.flatMap(({ outlines }) => outlines.map(({ sha256 }) => sha256)));
}
