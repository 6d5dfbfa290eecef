import type { Cut } from '../../../engine/tasks/cut.js';
import { awaitedLater, once } from '../../../support/async.js';
import { hashesOf } from '../../../support/collections.js';
import { KiB } from '../../../support/units.js';
import type { UnhashedFile } from '../../content.js';
import type { PackedContext } from '../context.js';
import { placeOf, withBases, type Chunk, type Recipe } from '../recipe.js';
import type { PackWriter } from './pack-writer.js';

/** Smaller content is one or two chunks, so an edit leaves too little to repay the search. */
export const MIN_REUSE_SIZE = 128 * KiB;
const MAX_RELATIVES = 4;

/** Finds what an upload need not send, because the bucket has it. */
export class Reuse {
  private readonly consulted = new Set<string>();
  private readonly recovered = () => this.context.journal.recover();
  private readonly resume = once(async () =>
    this.packs.offer((await this.recovered()).filter(({ bases }) => !bases)),
  );

  constructor(
    private readonly context: PackedContext,
    private readonly packs: PackWriter,
  ) {}

  /** Offers the chunks of a stopped upload and of the previous versions, and gives those versions' recipes. */
  async offerEarlier(sources: UnhashedFile[]): Promise<Map<string, Recipe>> {
    const { catalog } = this.context;
    const resumed = awaitedLater(this.resume());
    const versions = sources.flatMap(({ previous }) =>
      previous && previous.size >= MIN_REUSE_SIZE ? [previous] : [],
    );
    const bundled = await catalog.findBundled(versions, 'listed');
    const recipes = new Map<string, Recipe>();
    await Promise.all(
      [...new Set(hashesOf(versions))].map(async (sha256) => {
        this.consulted.add(sha256);
        const recipe = bundled.get(sha256)?.[0] ?? (await catalog.tryGet(sha256));
        if (recipe) recipes.set(sha256, recipe);
        await this.offer(recipe);
      }),
    );
    await resumed;
    return recipes;
  }

  /** Offers the chunks of other content that holds some of these, as after "Save As". */
  async offerRelatives(cuts: Cut[]): Promise<void> {
    const unknown = cuts.filter((cut) => !this.packs.find(cut.sha256));
    const relatives = this.context.samples.relatives(unknown).filter((sha256) => !this.consulted.has(sha256));
    await Promise.all(
      relatives.slice(0, MAX_RELATIVES).map(async (sha256) => {
        this.consulted.add(sha256);
        await this.offer(await this.context.catalog.tryGet(sha256));
      }),
    );
  }

  /** A chunk in a lost pack is sent again, or every later version would inherit the hole. */
  async offer(recipe: Recipe | undefined): Promise<void> {
    if (!recipe) return;
    const lost = await this.context.packs.lacking(recipe.chunks);
    const whole = recipe.chunks.filter(
      (chunk) => lost.size === 0 || !withBases([chunk]).some(({ pack }) => lost.has(pack)),
    );
    this.packs.offer(whole);
    this.packs.offer(onTopOf(whole, await this.recovered()));
  }
}

/** Those of a stopped upload's deltas whose bases are all among `confirmed`, which a recipe guards. */
function onTopOf(confirmed: Chunk[], recovered: Chunk[]): Chunk[] {
  const deltas = recovered.filter(({ bases }) => bases);
  const byPlace = new Map(deltas.length > 0 ? confirmed.map((chunk) => [placeOf(chunk), chunk]) : []);
  return deltas.flatMap((delta) => {
    const bases = delta.bases?.flatMap((base) => byPlace.get(placeOf(base)) ?? []);
    return bases?.length === delta.bases?.length ? { ...delta, bases } : [];
  });
}
