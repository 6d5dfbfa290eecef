import { join } from 'node:path';
import { forEachLimited, once } from '../../support/async.js';
import { isList, isRecord } from '../../support/collections.js';
import { hasCode, toError, type S3lfsError } from '../../support/errors.js';
import { listIfExists, readIfExists, writeAtomically } from '../../support/files.js';
import { isId, randomId } from '../../support/hash.js';
import { parseJson } from '../../support/text.js';
import { MiB } from '../../support/units.js';
import { unlessAbsent, type Bucket } from '../../transfer/bucket.js';
import { decodeRecipes, encodeRecipes, MAX_RECIPE_BYTES, type Recipe } from './recipe.js';

const FOLDER = 'bundles/';
const HINT = 'bundles.json';
const MAX_HINT_BYTES = 16 * MiB;
const MAX_HINT_ROUNDS = 5;
const PARALLEL_FETCHES = 8;

/** The bundles of a bucket. They never change, so each is fetched once and kept in `cacheFolder`. */
export class Bundles {
  /** Why a bundle could not be read, which may be why a recipe was not found. */
  problem?: S3lfsError;
  private readonly listed = once(() => this.list());
  private readonly hinted = once(() => this.readHint());

  constructor(
    private readonly bucket: Bucket,
    private readonly cacheFolder: string,
  ) {}

  /** Only a listing proves that a bundle is in the bucket, so writers use bundles only when they may list. */
  async canList(): Promise<boolean> {
    return (await this.listed()) !== undefined;
  }

  async find(wanted: Set<string>): Promise<Map<string, Recipe>> {
    const found = new Map<string, Recipe>();
    if (wanted.size === 0) return found;
    const ids = (await this.listed()) ?? (await this.hinted());
    const cached = new Set(listIfExists(this.cacheFolder));
    const search = async (id: string) => {
      if (found.size === wanted.size) return;
      try {
        for (const recipe of await this.read(id, wanted)) found.set(recipe.sha256, recipe);
      } catch (error) {
        if (!hasCode(error, 'corrupt', 'not-found', 'denied', 'transient')) throw error;
        if (error.code !== 'not-found') this.problem = toError(error);
      }
    };
    for (const id of ids) if (cached.has(id)) await search(id);
    const uncached = ids.filter((id) => !cached.has(id));
    await forEachLimited(uncached, PARALLEL_FETCHES, search);
    return found;
  }

  async add(recipes: Recipe[]): Promise<void> {
    const id = randomId();
    const body = encodeRecipes(recipes);
    await this.bucket.put(FOLDER + id, body);
    await this.repairHint();
    this.keep(id, body);
  }

  /** Rewrites the hint until it names every bundle. Of racing writers, the last to write sees the others' too. */
  async repairHint(): Promise<void> {
    for (let round = 0; round < MAX_HINT_ROUNDS; round++) {
      const [bundles = [], hinted] = await Promise.all([this.list(), this.readHint()]);
      const known = new Set(hinted);
      if (bundles.every((id) => known.has(id))) return;
      await this.bucket.put(HINT, Buffer.from(`${JSON.stringify({ bundles })}\n`));
    }
  }

  private async read(id: string, wanted: Set<string>): Promise<Recipe[]> {
    const decode = (body: Uint8Array) => decodeRecipes(FOLDER + id, body, (sha256) => wanted.has(sha256));
    try {
      const cached = readIfExists(join(this.cacheFolder, id));
      if (cached) return decode(cached);
    } catch {
      // A damaged copy is replaced below.
    }
    const body = await this.bucket.get(FOLDER + id, MAX_RECIPE_BYTES);
    const recipes = decode(body);
    this.keep(id, body);
    return recipes;
  }

  private keep(id: string, body: Uint8Array): void {
    try {
      writeAtomically(join(this.cacheFolder, id), body);
    } catch {
      // Without the copy, the bundle is fetched again.
    }
  }

  private async list(): Promise<string[] | undefined> {
    return (await this.bucket.list(FOLDER))?.map(({ key }) => key.slice(FOLDER.length)).filter(isId);
  }

  private async readHint(): Promise<string[]> {
    const body = await unlessAbsent(this.bucket.get(HINT, MAX_HINT_BYTES));
    const hint = body && parseJson(Buffer.from(body).toString());
    return isRecord(hint) && isList(hint.bundles) ? hint.bundles.filter(isId) : [];
  }
}
