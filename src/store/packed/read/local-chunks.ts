import { MIN_CHUNK } from '../../../chunks/chunker.js';
import { isSha256 } from '../../../support/hash.js';
import type { Receiver, Want } from '../../content.js';
import type { PackedContext } from '../context.js';
import { RecipeSearch } from '../recipe-search.js';
import { isSmall, originsOf, positioned, shortHash, type Chunk, type Recipe } from '../recipe.js';
import { MIN_REUSE_SIZE } from '../write/reuse.js';
import { copyPieces, type Piece } from './fill.js';

const MAX_RELATIVES = 3;

/** A content, and the file that it is put together in. */
interface Wanted {
  want: Want;
  recipe: Recipe;
  file: string;
  resumed: boolean;
}

/** Finds what a download need not fetch, because this disk has it. */
export class LocalChunks<W extends Want> {
  constructor(
    private readonly context: PackedContext,
    private readonly receiver: Receiver<W>,
    private readonly search: RecipeSearch<W>,
  ) {}

  /** The hashes of content that may have chunks or bases of the job's. Its own hash stands for an edited copy. */
  sourcesOf({ want, recipe }: Wanted, isArriving: (sha256: string) => boolean): string[] {
    const origins = [...originsOf(recipe.chunks)];
    const isHere = (sha256: string) => isArriving(sha256) || this.receiver.locate(sha256) !== undefined;
    const relatives = isSmall(want)
      ? []
      : [...origins.filter(isSha256).filter(isHere), ...this.context.samples.relatives(recipe.chunks)];
    const { similar } = want;
    const own = similar && (similar.size >= MIN_REUSE_SIZE || origins.length > 0) ? [similar.sha256] : [];
    const others = [...new Set(relatives)].filter((sha256) => sha256 !== want.sha256);
    return [...new Set([...own, ...others.slice(0, MAX_RELATIVES)])];
  }

  /** Copies the chunks that this disk already holds, and gives the rest, which know what bases it holds. */
  async reuse(job: Wanted, pieces: Piece[], sources: string[]): Promise<Piece[]> {
    const { context, receiver } = this;
    let lacking = pieces;
    if (job.resumed)
      lacking = await copyPieces(context, lacking, { file: job.file }, ({ to }) => to.position);
    const bases = new Map<string, { file: string; offset: number }>();
    for (const source of sources) {
      if (lacking.length === 0 || receiver.locate(source) === undefined) continue;
      const offsets = await this.offsetsIn(source, job);
      // A source that this run replaces moves to the cache, perhaps while it is being read.
      let file = '';
      for (let copy; (copy = receiver.locate(source)) && copy.file !== file; file = copy.file)
        lacking = await copyPieces(context, lacking, copy, (piece) => offsets.get(piece.chunk.sha256));
      if (!lacking.some(({ chunk }) => chunk.bases)) continue;
      for (const [sha256, offset] of offsets)
        if (!bases.has(shortHash(sha256))) bases.set(shortHash(sha256), { file, offset });
    }
    const findLocal = ({ sha256 }: Chunk) => bases.get(shortHash(sha256));
    return bases.size > 0 ? lacking.map((piece) => ({ ...piece, findLocal })) : lacking;
  }

  /** Where each chunk of a content starts, by its hash. */
  private async offsetsIn(source: string, { want, recipe: own }: Wanted): Promise<Map<string, number>> {
    if (source === want.similar?.sha256 && want.similar.size <= MIN_CHUNK) return new Map([[source, 0]]);
    const recipe =
      source === want.sha256
        ? own
        : (this.search.peek(source) ?? (await this.context.catalog.tryGet(source)));
    return new Map(
      Array.from(recipe ? positioned(recipe) : [], ({ chunk, position }) => [chunk.sha256, position]),
    );
  }
}
