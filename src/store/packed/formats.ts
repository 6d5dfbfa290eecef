import { groupBy, setOrDelete, zip } from '../../support/collections.js';
import { hasCode, S3lfsError, toError } from '../../support/errors.js';
import type {
  Content,
  Layout,
  Problems,
  Receiver,
  Settle,
  Source,
  UploadOptions,
  Want,
  Waves,
} from '../content.js';
import { MANY } from './catalog.js';
import type { PackedLayout } from './layout.js';
import { fetchCached, type PackedContent } from './read/read.js';
import { mayHaveOtherRecipe } from './recipe-search.js';
import { isSmall, placeOf, withBases } from './recipe.js';

/**
 * The packed layout in all its formats. Content is written in one, and read from whichever has it, since an upgrade
 * leaves old content where it is, and a repack lets a cleanup take it from there.
 */
export class PackedFormats implements Layout {
  /** In the order in which a reader tries them. */
  readonly all: PackedLayout[];

  /** The format that had the content which was opened last, and so probably has the next. */
  private likeliest?: PackedLayout;

  /** A writer relies on no `later` format, which a teammate on the same manifest may be unable to read. */
  constructor(
    readonly own: PackedLayout,
    readonly earlier: PackedLayout[],
    later: PackedLayout[],
  ) {
    this.all = [own, ...earlier, ...later];
  }

  upload<S extends Source>(waves: Waves<S>, settle: Settle<S>, options?: UploadOptions): Promise<void> {
    return this.own.upload(waves, settle, options);
  }

  async download<W extends Want>(wants: W[], receiver: Receiver<W>): Promise<void> {
    const problems = await this.inTurn(wants, async (layout, own) => {
      const lost: Problems<W> = new Map();
      const failed: Receiver<W>['failed'] = (want, error) =>
        mayHaveOtherRecipe(error) ? lost.set(want, error) : receiver.failed(want, error);
      await layout.download(own, { ...receiver, failed });
      return lost;
    });
    for (const [want, error] of problems) receiver.failed(want, error);
  }

  async *read(content: Content): AsyncGenerator<Uint8Array> {
    yield* (await this.open(content)).read(0, content.size);
  }

  async open(content: Content): Promise<PackedContent> {
    let found: PackedContent | undefined;
    const attempt = (layout: PackedLayout) =>
      layout.open(content).then(
        (opened): Problems<Content> => (([found, this.likeliest] = [opened, layout]), new Map()),
        (error: unknown) => new Map([[content, toError(error)]]),
      );
    const problems = await this.inTurn([content], attempt, [
      ...new Set([this.likeliest ?? this.own, ...this.all]),
    ]);
    if (!found) throw toError(problems.get(content));
    return found;
  }

  async prefetch(contents: Content[]): Promise<void> {
    const { context } = this.likeliest ?? this.own;
    const recipes = [...(await context.catalog.lookUp(contents)).values()].flatMap((each) =>
      each.slice(0, 1),
    );
    await fetchCached(
      context,
      recipes.flatMap(({ chunks }) => chunks).filter(({ sha256 }) => !context.chunks?.has(sha256)),
    );
  }

  /** Of those that have a recipe anywhere. */
  async sizesOf(hashes: string[]): Promise<Map<string, number>> {
    const sizes = new Map<string, number>();
    for (const { context } of this.all) {
      const unknown = hashes.flatMap((sha256) => (sizes.has(sha256) ? [] : { sha256, size: 0 }));
      for (const [sha256, [recipe]] of await context.catalog.findAnywhere(unknown))
        if (recipe) sizes.set(sha256, recipe.size);
    }
    return sizes;
  }

  absent<C extends Content>(contents: C[]): Promise<Problems<C>> {
    return this.inTurn(contents, (layout, own) => layout.absent(own), [this.own, ...this.earlier]);
  }

  unreadable<C extends Content>(contents: C[]): Promise<Problems<C>> {
    return this.inTurn(contents, (layout, own) => layout.unreadable(own));
  }

  check<C extends Content>(contents: C[], deep?: boolean): Promise<Problems<C>> {
    return this.inTurn(contents, (layout, own) => layout.check(own, deep));
  }

  missingFromCopy<C extends Content>(contents: C[], deep: boolean): Promise<Problems<C>> {
    return this.inTurn(contents, (layout, own) => layout.missingFromCopy(own, deep));
  }

  /** Content keeps its format in the copy. */
  copyFrom<C extends Content>(source: this, contents: C[]): Promise<Problems<C>> {
    return source.inTurn(contents, (from, own) => {
      const to = this.all.find(({ context }) => context.format === from.context.format) ?? this.own;
      return to.copyFrom(from, own);
    });
  }

  async blobsOf(content: Content) {
    const { chunks } = (await this.open(content)).recipe;
    return withBases(chunks).map((chunk) => ({ id: placeOf(chunk), size: chunk.length }));
  }

  /** Asks each of `layouts` about the contents that those before it lack. Gives the most telling error of each that all do. */
  private async inTurn<C extends Content>(
    contents: C[],
    ask: (layout: PackedLayout, own: C[]) => Promise<Problems<C>>,
    layouts = this.all,
  ): Promise<Problems<C>> {
    const problems: Problems<C> = new Map();
    for (const [first, own] of await byLikeliest(contents, layouts)) {
      let rest = own;
      for (const layout of new Set([first, ...layouts])) {
        if (rest.length === 0) break;
        const failed = await ask(layout, rest);
        for (const content of rest) {
          const [before, now] = [problems.get(content), failed.get(content)];
          setOrDelete(
            problems,
            content,
            now && before && !(isAbsence(before) && !isAbsence(now)) ? before : now,
          );
        }
        rest = rest.filter((content) => mayHaveOtherRecipe(failed.get(content)));
      }
    }
    return problems;
  }
}

function isAbsence(error: S3lfsError): boolean {
  return hasCode(error, 'not-found', 'denied');
}

/** Each content that a format lacks costs requests there, so many small ones go straight to the format whose bundles have them. */
async function byLikeliest<C extends Content>(
  contents: C[],
  layouts: PackedLayout[],
): Promise<Map<PackedLayout, C[]>> {
  const [first, ...others] = layouts;
  const homes = new Map<string, PackedLayout>();
  if (!first) return new Map();
  if (others.length > 0 && contents.filter(isSmall).length >= MANY) {
    const bundledIn = async ({ context }: PackedLayout, asked: C[]) =>
      context.catalog.findBundled(asked, 'any');
    const [, ...found] = await Promise.all([
      first.context.catalog.bundles.canList(),
      ...others.map((layout) => bundledIn(layout, contents)),
    ]);
    for (const [layout, recipes] of zip(others, found))
      for (const sha256 of recipes.keys()) homes.set(sha256, layout);
    const elsewhere = contents.filter(({ sha256 }) => homes.has(sha256));
    for (const sha256 of (await bundledIn(first, elsewhere)).keys()) homes.delete(sha256);
  }
  return groupBy(contents, ({ sha256 }) => homes.get(sha256) ?? first);
}
