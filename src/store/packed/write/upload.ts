import { needsReadChecksum } from '../../../chunks/read-checksum.js';
import { hashFiles } from '../../../engine/hash-files.js';
import { awaitedLater, PendingWork } from '../../../support/async.js';
import { groupBy } from '../../../support/collections.js';
import { changedWhileRead, S3lfsError, toError } from '../../../support/errors.js';
import { EMPTY_SHA256 } from '../../../support/hash.js';
import type { Content, Settle, Source, UnhashedFile, UploadOptions, Waves } from '../../content.js';
import { absent } from '../absent.js';
import type { PackedContext } from '../context.js';
import {
  isSmall,
  MAX_CONTENT_SIZE,
  originOf,
  originsOf,
  pastSizeLimit,
  withBases,
  type Recipe,
} from '../recipe.js';
import { withdrawFromBundles } from '../upkeep/withdraw.js';
import { Deltas } from './deltas/deltas.js';
import { Predecessors } from './deltas/predecessors.js';
import { PackWriter } from './pack-writer.js';
import { Packer, type PackedFile, type Packing } from './packer.js';
import { RecipeWriter } from './recipe-writer.js';
import { Reuse } from './reuse.js';
import { SpeculativeUpload } from './speculative-upload.js';

/** One promise for all that is done, since there may be a million. */
const STORED = Promise.resolve();

/** A purge that began before the recipe was stored may have missed it, and erases its bases. So it is stored again, whole. */
const BUILT_ON_PURGED = new Error('built on purged content');

export async function upload<S extends Source>(
  context: PackedContext,
  waves: Waves<S>,
  settle: Settle<S>,
  options: UploadOptions = {},
): Promise<void> {
  const { isRepair, upcoming } = options;
  const run = new Upload(context, packingFor(context, options));
  const settling = new PendingWork();
  const undermined: S[] = [];
  try {
    run.anticipate(upcoming?.());
    for await (const wave of waves) {
      await run.add(wave, (source, stored) => {
        const failed = (error: unknown) => {
          if (error === BUILT_ON_PURGED) undermined.push(source);
          else if (!context.scheduler.signal.aborted) settle(source, toError(error));
        };
        settling.add(stored.then(() => settle(source), failed));
      });
      run.anticipate(upcoming?.());
    }
  } catch (error) {
    context.scheduler.stop(toError(error));
  }
  await run.dropSpeculative();
  run.flush();
  await settling.all();
  context.scheduler.signal.throwIfAborted();
  run.trimJournal();
  if (isRepair) await withdrawFromBundles(context, run.repairedSmall);
  if (undermined.length > 0) await upload(context, [undermined], settle, { isRepair: true });
}

function packingFor(context: PackedContext, options: UploadOptions): Packing {
  const packs = new PackWriter();
  if (options.isRepair) return { packs };
  const reuse = new Reuse(context, packs);
  if (!context.format.hasDeltas || context.compression === 'never') return { packs, reuse };
  return { packs, reuse, predecessors: new Predecessors(reuse, options), deltas: new Deltas(packs) };
}

class Upload {
  private readonly recipes: RecipeWriter;
  /** For each content of this run, a promise that it is in the bucket. */
  private readonly outcomes = new Map<string, Promise<void>>();
  /** The packs that a rerun has no use for, because a recipe names them or none ever will. */
  private readonly spentPacks = new Set<string>();
  /** The small contents that a repair has stored, whose damaged recipes may be in bundles. */
  readonly repairedSmall = new Set<string>();
  private speculative?: SpeculativeUpload;

  private readonly packs: PackWriter;
  /** With none, it is a repair, which stores everything and each recipe alone. */
  private readonly reuse?: Reuse;

  constructor(
    private readonly context: PackedContext,
    private readonly packing: Packing,
  ) {
    ({ packs: this.packs, reuse: this.reuse } = packing);
    this.recipes = new RecipeWriter(context.catalog);
  }

  anticipate(unhashed: UnhashedFile | undefined): void {
    if (unhashed && this.reuse && unhashed.size <= MAX_CONTENT_SIZE)
      this.speculative = new SpeculativeUpload(this.context, this.packing, unhashed);
  }

  async dropSpeculative(): Promise<void> {
    for (const pack of (await this.speculative?.drop()) ?? []) this.spentPacks.add(pack);
    this.speculative = undefined;
  }

  /** Returns once the wave has been read. Its packs may still be on their way. */
  async add<S extends Source>(wave: S[], watch: (source: S, stored: Promise<void>) => void): Promise<void> {
    const { progress, scheduler } = this.context;
    const groups = groupBy(wave, (source) => source.sha256);
    const conclude = (sha256: string, outcome: Promise<void>, read: boolean) => {
      for (const [index, source] of (groups.get(sha256) ?? []).entries()) {
        if (!read || index > 0) progress.reuse(source.size);
        watch(source, outcome);
      }
      this.outcomes.set(sha256, outcome);
      outcome.then(
        () => this.outcomes.set(sha256, STORED),
        () => undefined,
      );
    };
    const firsts = [...groups.values()].map(([first]) => first);
    const unseen = firsts.filter(({ sha256 }) => !this.outcomes.has(sha256));
    const problems = this.reuse && (await absent(this.context, unseen));
    const fresh = firsts.filter((source) => {
      const { sha256 } = source;
      const isStored = problems && !problems.has(source);
      const outcome =
        this.outcomes.get(sha256) ?? (isStored ? STORED : refusal(source, problems?.get(source)));
      if (outcome) conclude(sha256, outcome, false);
      return !outcome;
    });
    const unchecked = fresh.filter(
      ({ size, readChecksum }) => readChecksum === undefined && needsReadChecksum(size),
    );
    const hashing = awaitedLater(hashFiles(scheduler, unchecked, { withChecksum: true }));
    for await (const [source, gathered] of this.gather(fresh)) {
      const result = checked(source, gathered, (await hashing).get(source));
      if (!(result instanceof S3lfsError)) this.adopt(result, source.file);
      const outcome = result instanceof S3lfsError ? Promise.reject(result) : this.finish(result);
      conclude(source.sha256, outcome, true);
    }
  }

  flush(): void {
    this.packs.flush();
    this.recipes.flush();
  }

  trimJournal(): void {
    for (const pack of this.spentPacks) this.context.journal.forget(pack);
  }

  private async *gather<S extends Source>(sources: S[]): AsyncGenerator<[S, PackedFile | S3lfsError]> {
    const begun = sources.find((source) => this.speculative?.isFor(source));
    const outcome = begun && (await this.speculative?.outcome);
    if (begun && outcome) {
      this.speculative = undefined;
      yield [begun, outcome];
    }
    await this.dropSpeculative();
    yield* new Packer(this.context, this.packing).gather(sources.filter((source) => source !== begun));
  }

  /** Later files of this run may reuse its chunks, or build on them. */
  private adopt(recipe: Recipe, file: string): void {
    if (this.context.format.hasDeltas) for (const chunk of recipe.chunks) chunk.origin ??= originOf(recipe);
    this.packing.predecessors?.remember(recipe, file);
  }

  private async finish(recipe: Recipe): Promise<void> {
    const packs = [...new Set(withBases(recipe.chunks).map((chunk) => chunk.pack))];
    const packsStored = Promise.all(packs.flatMap((pack) => this.packs.packs.get(pack) ?? []));
    await this.recipes.add(recipe, packsStored, !this.reuse);
    for (const pack of packs) this.spentPacks.add(pack);
    if (await this.context.tombstones.hasNow(originsOf(recipe.chunks))) throw BUILT_ON_PURGED;
    if (!this.reuse && isSmall(recipe)) this.repairedSmall.add(recipe.sha256);
    this.context.samples.record(recipe);
  }
}

/** A recipe is filed under a hash that another reader took, so the chunks must be of the very same bytes. */
function checked(
  source: Source,
  gathered: PackedFile | S3lfsError,
  hashed: Pick<Source, 'sha256' | 'readChecksum'> | S3lfsError = source,
): Recipe | S3lfsError {
  if (gathered instanceof S3lfsError) return gathered;
  if (hashed instanceof S3lfsError) return hashed;
  const { sha256, size } = source;
  const { scale, chunks, readChecksum } = gathered;
  const isSame = needsReadChecksum(size)
    ? hashed.sha256 === sha256 && hashed.readChecksum === readChecksum
    : (chunks[0]?.sha256 ?? EMPTY_SHA256) === sha256;
  return isSame ? { sha256, size, scale, chunks } : changedWhileRead();
}

/** Uploading content again is harmless, whatever kept the bucket from confirming it, unless a newer release stored it. */
function refusal({ size }: Content, problem?: S3lfsError): Promise<void> | undefined {
  if (problem?.code === 'unsupported') return Promise.reject(problem);
  return size > MAX_CONTENT_SIZE ? Promise.reject(pastSizeLimit()) : undefined;
}
