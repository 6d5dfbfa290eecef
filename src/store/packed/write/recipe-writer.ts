import { awaitedLater } from '../../../support/async.js';
import { MAX_BUNDLE_RECIPES } from '../bundles.js';
import { type Catalog, MANY } from '../catalog.js';
import type { Recipe } from '../recipe.js';
import { isSmall } from '../recipe.js';

interface Waiting {
  recipe: Recipe;
  packsStored: Promise<unknown>;
  follow: (storing: Promise<void>) => void;
}

/** Stores each recipe after the packs that it names. Small ones wait for `flush`, in case they are many. */
export class RecipeWriter {
  private small: Waiting[] = [];

  constructor(private readonly catalog: Catalog) {}

  /** Resolves when the content is in the bucket. */
  add(recipe: Recipe, packsStored: Promise<unknown>, alone: boolean): Promise<void> {
    if (alone || !isSmall(recipe)) return packsStored.then(() => this.catalog.put(recipe));
    return new Promise((follow) => {
      this.small.push({ recipe, packsStored: awaitedLater(packsStored), follow });
      if (this.small.length === MAX_BUNDLE_RECIPES) this.flush();
    });
  }

  flush(): void {
    const waiting = this.small;
    this.small = [];
    const bundling = awaitedLater(this.bundle(waiting));
    for (const { recipe, packsStored, follow } of waiting) {
      follow(
        packsStored.then(async () => {
          if (!(await bundling)) await this.catalog.put(recipe);
        }),
      );
    }
  }

  /** Stores the recipes whose packs arrived as one bundle, or gives false when they should stand alone. */
  private async bundle(waiting: Waiting[]): Promise<boolean> {
    if (waiting.length < MANY || !(await this.catalog.bundles.canList())) return false;
    const outcomes = await Promise.allSettled(waiting.map(({ packsStored }) => packsStored));
    const ready = waiting.filter((_, index) => outcomes[index]?.status === 'fulfilled');
    if (ready.length > 0) await this.catalog.bundles.add(ready.map(({ recipe }) => recipe));
    return true;
  }
}
