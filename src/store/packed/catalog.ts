import { damaged } from '../../backend/object-errors.js';
import { hasCode, S3lfsError } from '../../support/errors.js';
import { MiB } from '../../support/units.js';
import { unlessAbsent, type Bucket } from '../../transfer/bucket.js';
import type { Content } from '../store.js';
import type { Bundles } from './bundles.js';
import { decodeRecipes, encodeRecipes, MAX_RECIPE_BYTES, type Recipe } from './recipe.js';

const FOLDER = 'recipes/';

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
  async get(sha256: string): Promise<Recipe> {
    const key = FOLDER + sha256;
    const body = await this.bucket.get(key, MAX_RECIPE_BYTES).catch((error: unknown) => {
      throw hasCode(error, 'not-found', 'denied') ? missingContent(error) : error;
    });
    const [recipe] = decodeRecipes(key, body, (found) => found === sha256);
    if (!recipe) throw damaged(`${key} describes other content`);
    return recipe;
  }

  /** Like `get`, for a recipe that would only save work. */
  async tryGet(sha256: string): Promise<Recipe | undefined> {
    return this.get(sha256).catch((error: unknown) => {
      if (hasCode(error, 'not-found', 'denied', 'corrupt', 'transient')) return undefined;
      throw error;
    });
  }

  async put(recipe: Recipe): Promise<void> {
    await this.bucket.put(FOLDER + recipe.sha256, encodeRecipes([recipe]));
  }

  /** The hashes among `contents` that the bucket is now known to hold. */
  async stored(contents: Content[]): Promise<Set<string>> {
    const stored = new Set<string>();
    if (contents.some(isSmall) && (await this.bundles.canList())) {
      for (const sha256 of (await this.findBundled(contents)).keys()) stored.add(sha256);
      // The upload that wrote the bundle may have been killed before it wrote the hint.
      if (stored.size > 0) await unlessAbsent(this.bundles.repairHint());
    }
    const rest = contents.filter(({ sha256 }) => !stored.has(sha256));
    if (!this.listing && rest.length >= MANY) {
      const objects = await this.bucket.list(FOLDER, Math.floor(rest.length / MANY));
      this.listing = objects && new Set(objects.map(({ key }) => key.slice(FOLDER.length)));
    }
    await Promise.all(
      rest.map(async ({ sha256 }) => {
        if (this.listing?.has(sha256) ?? (await this.has(sha256))) stored.add(sha256);
      }),
    );
    return stored;
  }

  private async has(sha256: string): Promise<boolean> {
    try {
      return (await this.bucket.size(FOLDER + sha256)) > 0;
    } catch (error) {
      // Uploading content again is harmless, so no answer counts as "no".
      if (hasCode(error, 'not-found', 'denied', 'transient')) return false;
      throw error;
    }
  }
}

function missingContent(cause: S3lfsError): S3lfsError {
  if (cause.code === 'denied') {
    return new S3lfsError('denied', `the content is missing or may not be read: ${cause.message}`, {
      hint: cause.hint,
      cause,
    });
  }
  return new S3lfsError('not-found', 'the content is not in the bucket', {
    hint: 'ask whoever committed it to run `s3lfs push`, and check the bucket and prefix in the manifest',
    cause,
  });
}
