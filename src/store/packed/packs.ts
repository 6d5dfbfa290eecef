import { tooShort } from '../../backend/object-errors.js';
import { forEachLimited } from '../../support/async.js';
import { getOrSet, groupBy } from '../../support/collections.js';
import { damaged, hasCode, type S3lfsError } from '../../support/errors.js';
import { randomId } from '../../support/hash.js';
import type { StoreContext } from '../context.js';
import { type Chunk, type Recipe, withBases } from './recipe.js';

/** Packs whose ids start alike are a family, which one listing covers. */
const FAMILY_DIGITS = 12;
const MAX_FAMILY_PAGES = 2;
/** A page of a listing is worth about this many single questions. */
const QUESTIONS_PER_PAGE = 8;
const PARALLEL_QUESTIONS = 16;

/** A new id in the family of the pack `previousPack`. */
export function newPackId(previousPack: string): string {
  return familyOf(previousPack) + randomId().slice(FAMILY_DIGITS);
}

function familyOf(pack: string): string {
  return pack.slice(0, FAMILY_DIGITS);
}

/** Asks the bucket which packs it has. A recipe says where bytes were put, and not that they are still there. */
export class Packs {
  private readonly sizes = new Map<string, Promise<number>>();
  private readonly listings = new Map<string, Promise<Map<string, number> | undefined>>();
  private readonly asked = new Set<string>();

  constructor(private readonly context: StoreContext) {}

  /** The packs that cannot give all of `chunks`, with the reason. */
  async lacking(chunks: Chunk[]): Promise<Map<string, S3lfsError>> {
    const ends = new Map<string, number>();
    for (const { pack, offset, length } of withBases(chunks))
      ends.set(pack, Math.max(ends.get(pack) ?? 0, offset + length));
    const families = groupBy(ends.keys(), familyOf);
    const pages = Math.floor(families.size / QUESTIONS_PER_PAGE);
    const all = pages > 0 ? await this.list('', pages) : undefined;
    const lacking = new Map<string, S3lfsError>();
    await forEachLimited(families, PARALLEL_QUESTIONS, async ([family, packs]) => {
      const unknown = packs.filter((pack) => !this.sizes.has(pack)).length;
      const isWorthListing = unknown > (this.asked.has(family) ? 0 : 1);
      this.asked.add(family);
      const listed = all ?? (isWorthListing ? await this.list(family, MAX_FAMILY_PAGES) : undefined);
      await forEachLimited(packs, PARALLEL_QUESTIONS, async (pack) => {
        try {
          const size = listed?.get(this.keyOf(pack)) ?? (await this.sizeOf(pack));
          if (size < (ends.get(pack) ?? 0)) lacking.set(pack, tooShort(this.keyOf(pack)));
        } catch (error) {
          if (!hasCode(error, 'not-found', 'denied', 'transient')) throw error;
          lacking.set(pack, error.code === 'not-found' ? damaged(error.message) : error);
        }
      });
    });
    return lacking;
  }

  /** Fails unless every pack that the recipe names is there, and long enough. */
  async require({ chunks }: Recipe): Promise<void> {
    const [error] = (await this.lacking(chunks)).values();
    if (error) throw error;
  }

  keyOf(pack: string): string {
    return this.context.format.keyOf('pack', pack);
  }

  private sizeOf(pack: string): Promise<number> {
    return getOrSet(this.sizes, pack, () => this.context.bucket.size(this.keyOf(pack)));
  }

  private list(start: string, maxPages: number): Promise<Map<string, number> | undefined> {
    return getOrSet(this.listings, start, async () => {
      const objects = await this.context.bucket.list(this.keyOf(start), maxPages);
      return objects && new Map(objects.map(({ key, size }) => [key, size]));
    });
  }
}
