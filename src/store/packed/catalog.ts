import { forEachLimited } from '../../support/async.js';
import { getOrSet, hashesOf } from '../../support/collections.js';
import { damaged, hasCode, ignoring, type S3lfsError } from '../../support/errors.js';
import type { Content } from '../content.js';
import type { StoreContext } from '../context.js';
import { missingContent } from '../errors.js';
import type { Bundles, Candidates, Trust } from './bundles.js';
import { isSmall, MAX_RECIPE_BYTES, type Recipe } from './recipe.js';

const PARALLEL_FETCHES = 16;

/** From this many on, small recipes share a bundle, and a listing beats asking about each. */
export const MANY = 32;

/** The recipes of a bucket, alone or in bundles. */
export class Catalog {
  private listing?: Set<string>;
  private readonly held = new Map<string, Recipe>();

  constructor(
    private readonly context: StoreContext,
    readonly bundles: Bundles,
  ) {}

  /** The recipes that bundles hold for any of `contents`. */
  findBundled(contents: Content[], trust: Trust): Promise<Candidates> {
    return this.bundles.find(smallAmong(contents), trust);
  }

  /** Like `findBundled`, for a reader that asks again and again. */
  lookUp(contents: Content[]): Promise<Candidates> {
    return this.bundles.lookUp(smallAmong(contents));
  }

  /** Fetches a recipe that is stored alone. */
  async get(sha256: string, folder = ''): Promise<Recipe> {
    const { bucket, format } = this.context;
    const held = folder === '' ? this.held.get(sha256) : undefined;
    if (held && this.held.delete(sha256)) return held;
    const key = folder + format.keyOf('recipe', sha256);
    const body = await bucket.get(key, MAX_RECIPE_BYTES).catch((error: unknown) => {
      throw hasCode(error, 'not-found', 'denied') ? missingContent(error) : error;
    });
    await format.unlock?.(body);
    const [recipe] = format.decodeRecipes(key, body, (found) => found === sha256);
    if (!recipe) throw damaged(`${key} describes other content`);
    return recipe;
  }

  holdForNextGet(recipe: Recipe): void {
    this.held.set(recipe.sha256, recipe);
  }

  /** Like `get`, for a recipe that would only save work. */
  tryGet(sha256: string, folder?: string): Promise<Recipe | undefined> {
    return this.get(sha256, folder).catch(ignoring('not-found', 'denied', 'corrupt', 'transient'));
  }

  /** For readers alone: every recipe that the bucket has now, in the trash too, where a cleanup may have moved one. */
  async findAnywhere(contents: Content[]): Promise<Candidates> {
    const found = await this.bundles.findAnywhere(smallAmong(contents));
    await forEachLimited(contents, PARALLEL_FETCHES, async ({ sha256 }) => {
      // In this order, one that is being restored is seen at least once.
      for (const folder of [this.context.format.trash, '']) {
        const recipe = await this.tryGet(sha256, folder);
        if (recipe) getOrSet(found, sha256, () => []).unshift(recipe);
      }
    });
    return found;
  }

  /** A small content's recipe may be in a bundle that could not be read. */
  explain(content: Content, error: S3lfsError): S3lfsError {
    return (isSmall(content) && error.code === 'not-found' ? this.bundles.problem : undefined) ?? error;
  }

  async put(recipe: Recipe): Promise<void> {
    const { bucket, format } = this.context;
    await bucket.put(format.keyOf('recipe', recipe.sha256), format.encodeRecipes([recipe]));
  }

  /** Tells which hashes may have a recipe that stands alone, from a listing if that costs less than `questions`. */
  async whichAlone(questions: number): Promise<(sha256: string) => boolean> {
    const { bucket, format } = this.context;
    if (!this.listing && questions >= MANY) {
      const objects = await bucket.list(format.keyOf('recipe', ''), Math.floor(questions / MANY));
      this.listing = objects && new Set(objects.map(({ key }) => key));
    }
    return (sha256) => this.listing?.has(format.keyOf('recipe', sha256)) ?? true;
  }
}

function smallAmong(contents: Content[]): Set<string> {
  return new Set(hashesOf(contents.filter(isSmall)));
}
