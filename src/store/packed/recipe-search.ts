import { notFound } from '../../backend/object-errors.js';
import { hasCode, S3lfsError, toError, withoutStack } from '../../support/errors.js';
import { sha256Of } from '../../support/hash.js';
import type { Content, Problems } from '../content.js';
import { mayBeMissing, missingContent, unsupported, wrongSize } from '../errors.js';
import type { Candidates } from './bundles.js';
import type { PackedContext } from './context.js';
import { EMPTY_RECIPE, placeOf, withBases, type Recipe } from './recipe.js';

/** Whether another recipe for the same content may do better. */
export function mayHaveOtherRecipe(error: unknown): error is S3lfsError {
  return mayBeMissing(error) || hasCode(error, 'unsupported');
}

/**
 * Goes through the recipes of some contents, a round at a time, until one works for each. A content may have several,
 * and a cleanup may replace one at any moment.
 */
export class RecipeSearch<C extends Content> {
  private round = 0;
  /** The first error of each content whose latest recipe has failed too, and of those that are trying again. */
  private readonly errors: Problems<C> = new Map();
  /** For a reader, until it has looked afresh: where the first recipe of each content had its chunks. */
  private firstTried?: Map<C, string>;

  /** `mayBeAlone` is set if a recipe that is stored alone follows the `known` ones. */
  private constructor(
    private readonly context: PackedContext,
    private known: Candidates,
    private readonly mayBeAlone?: (sha256: string) => boolean,
  ) {}

  /** Tries the likeliest recipe, and then every other that the bucket has by then, in the trash too. */
  static toRead<C extends Content>(context: PackedContext, known: Candidates): RecipeSearch<C> {
    const search = new RecipeSearch<C>(context, known.set(EMPTY_RECIPE.sha256, [EMPTY_RECIPE]));
    search.firstTried = new Map();
    return search;
  }

  /** Tries those outside the trash, which are all that a writer may rely on. */
  static async toConfirm<C extends Content>(context: PackedContext, contents: C[], bundled: Candidates) {
    const questions = contents.filter(({ sha256 }) => !bundled.has(sha256)).length;
    return new RecipeSearch<C>(context, bundled, await context.catalog.whichAlone(questions));
  }

  /** This round's recipe, if that takes no request. */
  peek(sha256: string): Recipe | undefined {
    return this.known.get(sha256)?.[this.round];
  }

  async take(content: C): Promise<Recipe> {
    const { sha256, size } = content;
    const known = this.peek(sha256);
    if (!known && this.mayBeAlone?.(sha256) === false)
      throw withoutStack(() => missingContent(notFound(sha256)));
    const recipe = known ?? (await this.context.catalog.get(sha256));
    this.firstTried?.set(content, placesOf(recipe));
    if (recipe.isUnsupported) throw unsupported();
    if (recipe.size !== size) throw wrongSize();
    return recipe;
  }

  /** Has `attempt`, which calls `take`, work on the contents that are left in each round. Gives those that never worked. */
  async run(contents: C[], attempt: (contents: C[]) => Promise<Problems<C>>): Promise<Problems<C>> {
    for (let rest = contents; rest.length > 0;) {
      const failed = await attempt(rest);
      for (const content of rest) if (!failed.has(content)) this.errors.delete(content);
      rest = await this.advance(failed);
    }
    return this.errors;
  }

  /** `run`, for work that needs one recipe at a time. */
  each(contents: C[], work: (recipe: Recipe) => Promise<void>): Promise<Problems<C>> {
    return this.run(contents, (rest) =>
      this.context.scheduler.each(rest, async (content) => work(await this.take(content))),
    );
  }

  /** For one content alone: goes on to its next recipe after `error`, and throws if there is none. */
  async retry(content: C, error: unknown): Promise<void> {
    if ((await this.advance(new Map([[content, toError(error)]]))).length === 0)
      throw this.errors.get(content) ?? error;
  }

  /** Starts the next round, and gives those of `failed` that have a recipe in it. */
  private async advance(failed: Problems<C>): Promise<C[]> {
    // A writer replaces what is missing or damaged, so no such error may hide an unsupported recipe.
    for (const [content, error] of failed)
      if (
        !this.errors.has(content) ||
        error.code === 'unsupported' ||
        (!this.mayBeAlone && !mayHaveOtherRecipe(error))
      )
        this.errors.set(content, this.context.catalog.explain(content, error));
    const lost = [...failed].flatMap(([content, error]) =>
      (this.mayBeAlone ?? mayHaveOtherRecipe(error)) ? content : [],
    );
    if (this.firstTried) await this.lookAfresh(lost, this.firstTried);
    else this.round++;
    const alone = this.mayBeAlone ? 1 : 0;
    return lost.filter(({ sha256 }) => this.round < (this.known.get(sha256)?.length ?? 0) + alone);
  }

  private async lookAfresh(contents: C[], tried: Map<C, string>): Promise<void> {
    const { catalog, packs } = this.context;
    const found = await catalog.findAnywhere(contents);
    this.known = new Map();
    this.firstTried = undefined;
    for (const content of contents) {
      const others = new Map(found.get(content.sha256)?.map((recipe) => [placesOf(recipe), recipe]));
      for (const [places, recipe] of others)
        if (places === tried.get(content) || (await packs.lacking(recipe.chunks)).size > 0)
          others.delete(places);
      this.known.set(content.sha256, [...others.values()]);
    }
  }
}

/** Tells two recipes of one content apart. */
function placesOf({ chunks }: Recipe): string {
  const places = withBases(chunks).map(placeOf).join();
  return chunks.length > 1 ? sha256Of(places) : places;
}
