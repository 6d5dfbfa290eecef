import { checkedWhole } from '../../support/checked-whole.js';
import { semaphore } from '../../support/resource-pool.js';
import type { Content, Problems, Receiver, Settle, Source, UploadOptions, Want, Waves } from '../content.js';
import { setAside, unsupported } from '../errors.js';
import { absent } from './absent.js';
import type { PackedContext } from './context.js';
import { PackedCopier } from './copy.js';
import { download } from './read/download.js';
import { PackedContent, readChunks } from './read/read.js';
import { RecipeSearch } from './recipe-search.js';
import { isSmall, type Recipe } from './recipe.js';
import { upload } from './write/upload.js';

/** Each holds several buffers' worth of chunks. */
const LARGE_READS_AT_ONCE = 2;

/** The packed layout in one format: content is cut into chunks, which share packs, and a recipe lists them. */
export class PackedLayout {
  private readonly copier: PackedCopier;

  constructor(readonly context: PackedContext) {
    this.copier = new PackedCopier(context);
  }

  upload<S extends Source>(waves: Waves<S>, settle: Settle<S>, options?: UploadOptions): Promise<void> {
    return upload(this.context, waves, settle, options);
  }

  download<W extends Want>(wants: W[], receiver: Receiver<W>): Promise<void> {
    return download(this.context, wants, receiver);
  }

  open(content: Content): Promise<PackedContent> {
    return PackedContent.open(this.context, content);
  }

  absent<C extends Content>(contents: C[]): Promise<Problems<C>> {
    return absent(this.context, contents);
  }

  /** The download that follows need not fetch the recipes again. */
  async unreadable<C extends Content>(contents: C[]): Promise<Problems<C>> {
    const { catalog, packs } = this.context;
    const bundled = await catalog.findBundled(contents, 'any');
    return RecipeSearch.toRead<C>(this.context, bundled).each(contents, async (recipe) => {
      await packs.require(recipe);
      if (!bundled.has(recipe.sha256)) catalog.holdForNextGet(recipe);
    });
  }

  async check<C extends Content>(contents: C[], deep = false): Promise<Problems<C>> {
    const { context } = this;
    const { catalog, packs, progress } = context;
    const largeReads = semaphore(() => LARGE_READS_AT_ONCE);
    async function readAll({ chunks, sha256 }: Recipe): Promise<void> {
      for await (const bytes of checkedWhole(readChunks(context, chunks), sha256))
        progress.advance(bytes.length);
    }

    if (deep) for (const { size } of contents) progress.total += size;
    const bundled = await catalog.findBundled(contents, 'none');
    const search = await RecipeSearch.toConfirm(context, contents, bundled);
    const problems = await search.each(contents, (recipe) => {
      if (!deep) return packs.require(recipe);
      return isSmall(recipe) ? readAll(recipe) : largeReads.use(() => readAll(recipe));
    });
    const missing = [...problems].flatMap(([content, { code }]) => (code === 'not-found' ? content : []));
    const inTrash = await catalog.findAnywhere(missing);
    for (const content of missing) {
      const recipes = inTrash.get(content.sha256);
      if (recipes)
        problems.set(content, recipes.every((each) => each.isUnsupported) ? unsupported() : setAside());
    }
    return problems;
  }

  missingFromCopy<C extends Content>(contents: C[], deep: boolean): Promise<Problems<C>> {
    return this.copier.lacking(contents, deep);
  }

  copyFrom<C extends Content>(source: PackedLayout, contents: C[]): Promise<Problems<C>> {
    return this.copier.copy(source.context, contents);
  }
}
