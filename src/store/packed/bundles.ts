import { join } from 'node:path';
import { forEachLimited, once } from '../../support/async.js';
import { isList, isRecord } from '../../support/collections.js';
import { hasCode, toError, type S3lfsError } from '../../support/errors.js';
import { listIfExists, readIfExists, writeAtomically } from '../../support/files.js';
import { isId, randomId } from '../../support/hash.js';
import { parseJson } from '../../support/text.js';
import { MiB } from '../../support/units.js';
import { unlessAbsent, type Bucket } from '../../bucket/bucket.js';
import { BUNDLES, TRASH } from '../keys.js';
import { decodeRecipes, encodeRecipes, MAX_RECIPE_BYTES, type Recipe } from './recipe.js';

export const MAX_BUNDLE_RECIPES = 10_000;

const HINT = 'bundles.json';
const MAX_HINT_BYTES = 16 * MiB;
const MAX_HINT_ROUNDS = 5;
const PARALLEL_FETCHES = 8;

/** The bundles of a bucket. They never change, so each is fetched once and kept in `cacheFolder`. */
export class Bundles {
  /** Why a bundle could not be read, which may be why a recipe was not found. */
  problem?: S3lfsError;
  private readonly listed = once(() => this.list(BUNDLES));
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
    if (wanted.size === 0) return new Map();
    return this.search((await this.listed()) ?? (await this.hinted()).bundles, wanted, [BUNDLES]);
  }

  /** For readers alone: looks afresh and in the trash too, since a cleanup may have moved bundles meanwhile. */
  async findAnywhere(wanted: Set<string>): Promise<Map<string, Recipe>> {
    if (wanted.size === 0) return new Map();
    const { bundles, trash } = (await this.listBoth()) ?? (await this.readHint());
    const ids = [...bundles, ...trash, ...((await this.listed()) ? ((await this.list(BUNDLES)) ?? []) : [])];
    return this.search([...new Set(ids)], wanted, [BUNDLES, TRASH + BUNDLES]);
  }

  async add(recipes: Recipe[]): Promise<void> {
    const id = randomId();
    const body = encodeRecipes(recipes);
    await this.bucket.put(BUNDLES + id, body);
    await this.repairHint({ withTrash: false });
    this.keep(id, body);
  }

  /**
   * Rewrites the hint until it agrees with the bucket. Of racing writers, the last to write sees the others' too.
   * Only those who change the trash need to list it.
   */
  async repairHint({ withTrash = true } = {}): Promise<void> {
    for (let round = 0; round < MAX_HINT_ROUNDS; round++) {
      const [bundles, hinted] = await Promise.all([this.list(BUNDLES), this.readHint()]);
      if (!bundles) return;
      const listed = new Set(bundles);
      const trash = withTrash
        ? ((await this.list(TRASH + BUNDLES)) ?? [])
        : [...hinted.trash, ...hinted.bundles.filter((id) => !listed.has(id))];
      const text = JSON.stringify({ bundles, trash });
      if (text === JSON.stringify(hinted)) return;
      await this.bucket.put(HINT, Buffer.from(`${text}\n`));
    }
  }

  /** Where several bundles have a recipe, the first in `ids` wins. */
  private async search(ids: string[], wanted: Set<string>, folders: string[]): Promise<Map<string, Recipe>> {
    const found = new Map<string, Recipe>();
    const ranks = new Map<string, number>();
    const cached = new Set(listIfExists(this.cacheFolder));
    const searchOne = async ([rank, id]: [number, string]) => {
      if (found.size === wanted.size) return;
      try {
        for (const recipe of await this.read(id, wanted, folders)) {
          if (rank > (ranks.get(recipe.sha256) ?? rank)) continue;
          ranks.set(recipe.sha256, rank);
          found.set(recipe.sha256, recipe);
        }
      } catch (error) {
        if (!hasCode(error, 'corrupt', 'not-found', 'denied', 'transient')) throw error;
        if (error.code !== 'not-found') this.problem = toError(error);
      }
    };
    const ranked = [...ids.entries()];
    for (const each of ranked) if (cached.has(each[1])) await searchOne(each);
    await forEachLimited(
      ranked.filter(([, id]) => !cached.has(id)),
      PARALLEL_FETCHES,
      searchOne,
    );
    return found;
  }

  private async read(id: string, wanted: Set<string>, folders: string[]): Promise<Recipe[]> {
    const decode = (body: Uint8Array) => decodeRecipes(BUNDLES + id, body, (sha256) => wanted.has(sha256));
    try {
      const cached = readIfExists(join(this.cacheFolder, id));
      if (cached) return decode(cached);
    } catch {
      // A damaged copy is replaced below.
    }
    const body = await this.bucket.getFirst(
      folders.map((folder) => folder + id),
      MAX_RECIPE_BYTES,
    );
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

  private async list(folder: string): Promise<string[] | undefined> {
    return (await this.bucket.list(folder))
      ?.map(({ key }) => key.slice(folder.length))
      .filter(isId)
      .sort();
  }

  /** In this order, a bundle that is being moved to the trash is seen at least once. */
  private async listBoth(): Promise<Hint | undefined> {
    const bundles = await this.list(BUNDLES);
    return bundles && { bundles, trash: (await this.list(TRASH + BUNDLES)) ?? [] };
  }

  private async readHint(): Promise<Hint> {
    const body = await unlessAbsent(this.bucket.get(HINT, MAX_HINT_BYTES));
    const hint = body && parseJson(Buffer.from(body).toString());
    const ids = (name: string) => (isRecord(hint) && isList(hint[name]) ? hint[name].filter(isId) : []);
    return { bundles: ids('bundles'), trash: ids('trash') };
  }
}

interface Hint {
  bundles: string[];
  trash: string[];
}
