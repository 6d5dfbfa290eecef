import { once } from '../../../../support/async.js';
import { hashesOf } from '../../../../support/collections.js';
import type { Content, UnhashedFile, UploadOptions } from '../../../content.js';
import type { PackedContext } from '../../context.js';
import { isSmall, type Recipe } from '../../recipe.js';
import type { Reuse } from '../reuse.js';

/** The version that a file's deltas are against. */
export interface Predecessor {
  recipe: Recipe;
  /** A local file that held it, and may have been edited since. */
  file?: string;
}

/** A file, with the contents that may be its predecessor, the likeliest first. */
export interface Lineage {
  candidates: Content[];
  find: () => Promise<Predecessor | undefined>;
}

/** About 20 GiB of content. */
const MAX_REMEMBERED_CHUNKS = 250_000;

/** Finds each file's predecessor, in the bucket or among the files that this run has packed. */
export class Predecessors {
  private readonly packed = new Map<string, Required<Predecessor>>();
  private rememberedChunks = 0;
  private named = new Set<string>();

  constructor(
    private readonly reuse: Reuse,
    private readonly options: Pick<UploadOptions, 'locate' | 'siblingsOf'>,
  ) {}

  /** `known` has the recipes that have been fetched already. Any other is fetched only when it is asked for. */
  async lineagesOf(
    { catalog }: PackedContext,
    sources: UnhashedFile[],
    known: Map<string, Recipe>,
  ): Promise<Lineage[]> {
    const { locate, siblingsOf } = this.options;
    const all: Content[][] = [];
    for (const source of sources) {
      const versions = [source.parent, source.previous].flatMap((each) => each ?? []);
      all.push(versions.length > 0 || isSmall(source) ? versions : ((await siblingsOf?.(source)) ?? []));
    }
    this.named = new Set(hashesOf(all.flat()));
    const bundled = once(() =>
      catalog.findBundled(
        all.flat().filter(({ sha256 }) => !known.has(sha256)),
        'listed',
      ),
    );
    const find = async (candidates: Content[]) => {
      for (const { sha256 } of candidates) {
        const packed = this.packed.get(sha256);
        if (packed) return packed;
        const recipe =
          known.get(sha256) ?? (await bundled()).get(sha256)?.[0] ?? (await catalog.tryGet(sha256));
        if (!recipe || recipe.isUnsupported) continue;
        if (!known.has(sha256) && !isSmall(recipe)) await this.reuse.offer(recipe);
        return { recipe, file: locate?.(sha256)?.file };
      }
      return undefined;
    };
    return all.map((candidates) => ({ candidates, find: once(() => find(candidates)) }));
  }

  /** For content whose chunks are all in packs, stored or on their way. */
  remember(recipe: Recipe, file: string): void {
    if (isSmall(recipe) && !this.named.has(recipe.sha256)) return;
    this.packed.set(recipe.sha256, { recipe, file });
    this.rememberedChunks += recipe.chunks.length;
    for (const [sha256, oldest] of this.packed) {
      if (this.rememberedChunks <= MAX_REMEMBERED_CHUNKS || sha256 === recipe.sha256) break;
      this.packed.delete(sha256);
      this.rememberedChunks -= oldest.recipe.chunks.length;
    }
  }
}
