import { forEachLimited } from '../../support/async.js';
import { damaged, notFound } from '../../backend/object-errors.js';
import { hasCode, S3lfsError } from '../../support/errors.js';
import { MiB } from '../../support/units.js';
import { unlessAbsent, type Bucket } from '../../bucket/bucket.js';
import { RECIPES, TRASH } from '../keys.js';
import type { Content } from '../store.js';
import type { Bundles } from './bundles.js';
import { decodeRecipes, encodeRecipes, MAX_RECIPE_BYTES, type Recipe } from './recipe.js';
import { missingContent } from '../missing-content.js';

const PARALLEL_FETCHES = 16;

/** From this many on, small recipes share a bundle, and a listing beats asking about each. */
export const MANY = 32;

/** Only small content may have its recipe in a bundle. */
export function isSmall(content: Content): boolean {
  return content.size < MiB;
}

/** The recipes of a bucket, alone or in bundles. */
export class Catalog {
  private listing?: Set<string>;

  constructor(
    private readonly bucket: Bucket,
    readonly bundles: Bundles,
  ) {}

  /** The recipes that bundles hold for any of `contents`. */
  findBundled(contents: Content[]): Promise<Map<string, Recipe>> {
    return this.bundles.find(new Set(contents.filter(isSmall).map(({ sha256 }) => sha256)));
  }

  /** Fetches a recipe that is stored alone. */
  async get(sha256: string, folders = [RECIPES]): Promise<Recipe> {
    const key = RECIPES + sha256;
    const body = await this.bucket
      .getFirst(
        folders.map((folder) => folder + sha256),
        MAX_RECIPE_BYTES,
      )
      .catch((error: unknown) => {
        throw hasCode(error, 'not-found', 'denied') ? missingContent(error) : error;
      });
    const [recipe] = decodeRecipes(key, body, (found) => found === sha256);
    if (!recipe) throw damaged(`${key} describes other content`);
    return recipe;
  }

  /** Like `get`, for a recipe that would only save work. */
  async tryGet(sha256: string, folders?: string[]): Promise<Recipe | undefined> {
    return this.get(sha256, folders).catch((error: unknown) => {
      if (hasCode(error, 'not-found', 'denied', 'corrupt', 'transient')) return undefined;
      throw error;
    });
  }

  /** For readers alone: the recipes that were not found because a cleanup has moved them, mostly to the trash. */
  async findMoved(contents: Content[]): Promise<Map<string, Recipe>> {
    const found = await this.bundles.findAnywhere(
      new Set(contents.filter(isSmall).map(({ sha256 }) => sha256)),
    );
    await forEachLimited(contents, PARALLEL_FETCHES, async ({ sha256 }) => {
      const recipe = found.get(sha256) ?? (await this.tryGet(sha256, [TRASH + RECIPES, RECIPES]));
      if (recipe) found.set(sha256, recipe);
    });
    return found;
  }

  /** A small content's recipe may be in a bundle that could not be read. */
  explain(content: Content, error: S3lfsError): S3lfsError {
    return (isSmall(content) && error.code === 'not-found' ? this.bundles.problem : undefined) ?? error;
  }

  async put(recipe: Recipe): Promise<void> {
    await this.bucket.put(RECIPES + recipe.sha256, encodeRecipes([recipe]));
  }

  /** The contents that the bucket is not now known to hold, with the reason. */
  async absent<C extends Content>(contents: C[]): Promise<Map<C, S3lfsError>> {
    const seesBundles = contents.some(isSmall) && (await this.bundles.canList());
    const bundled = await this.findBundled(seesBundles ? contents : []);
    // The upload that wrote the bundle may have been killed before it wrote the hint.
    if (bundled.size > 0) await unlessAbsent(this.bundles.repairHint({ withTrash: false }));
    const rest = contents.filter(({ sha256 }) => !bundled.has(sha256));
    let listing = this.listing;
    if (!listing && rest.length >= MANY) {
      const objects = await this.bucket.list(RECIPES, Math.floor(rest.length / MANY));
      listing = this.listing = objects && new Set(objects.map(({ key }) => key.slice(RECIPES.length)));
    }
    const notListed = notFound(RECIPES);
    const absent = new Map<C, S3lfsError>();
    await Promise.all(
      rest.map(async (content) => {
        const reason = !listing
          ? await this.ask(content.sha256)
          : listing.has(content.sha256)
            ? undefined
            : notListed;
        const doubt = !isSmall(content) ? undefined : seesBundles ? this.bundles.problem : cannotList();
        if (reason) absent.set(content, reason.code === 'not-found' ? (doubt ?? reason) : reason);
      }),
    );
    return absent;
  }

  private async ask(sha256: string): Promise<S3lfsError | undefined> {
    try {
      return (await this.bucket.size(RECIPES + sha256)) > 0 ? undefined : notFound(RECIPES + sha256);
    } catch (error) {
      if (hasCode(error, 'not-found', 'denied', 'transient')) return error;
      throw error;
    }
  }
}

function cannotList(): S3lfsError {
  return new S3lfsError('denied', 'these credentials may not list the bucket', {
    hint: 'allow s3:ListBucket',
  });
}
