import { extname } from 'node:path';
import { forEachLimited } from '../../../../support/async.js';
import { getOrSet, groupBy, sum, totalSize } from '../../../../support/collections.js';
import { MiB } from '../../../../support/units.js';
import type { UnhashedFile } from '../../../content.js';
import type { PackedContext } from '../../context.js';
import type { CutBatch, FileChunk } from '../cut-files.js';
import type { PackWriter } from '../pack-writer.js';
import { Alignment } from './alignment.js';
import { Backoff } from './backoff.js';
import { Budget } from './budget.js';
import { DeltaEncoder, oldSize, type Delta, type FileRun } from './encoder.js';
import type { Lineage } from './predecessors.js';

/** A file that is being cut. */
export interface Descendant {
  source: UnhashedFile;
  size: number;
  scale: number;
  isBulk: boolean;
  lineage?: Lineage;
}

type Batch = CutBatch<Descendant>;
type OwnRun = FileRun & { batch: Batch; alignment: Alignment };

/** With no more old bytes than this, trying all costs about what a sample does. */
const MAX_UNSAMPLED = MiB / 2;
/** A sample has two chunks, or four of more bytes than this. */
const MANY_BYTES = 4 * MiB;
/** The share of the bytes that a try must save, for the next to go on. */
const MIN_GAIN = 1 / 8;

/** Decides which new chunks of an upload become deltas. It tries a sample first, and backs off where nothing is gained. */
export class Deltas {
  private readonly encoder: DeltaEncoder;
  private readonly alignments = new WeakMap<Descendant, Alignment>();
  private readonly backoffs = new Map<string, Backoff>();

  constructor(private readonly packs: PackWriter) {
    this.encoder = new DeltaEncoder(packs);
  }

  /** No file of `batches` may be the predecessor of another. */
  async choose(context: PackedContext, batches: Batch[]): Promise<Map<FileChunk, Delta>> {
    const chosen = new Map<FileChunk, Delta>();
    const related = batches.filter(({ of }) => of.lineage && of.lineage.candidates.length > 0);
    const tries: { backoff: Backoff; bytes: number; runs: OwnRun[] }[] = [];
    await forEachLimited(groupBy(related, kindOf), context.scheduler.workers, async ([kind, own]) => {
      const backoff = getOrSet(this.backoffs, kind, () => new Backoff());
      const bytes = sum(own, ({ cuts }) => totalSize(cuts.filter(this.isNew)));
      const runs = bytes === 0 || backoff.skips(bytes) ? [] : await this.runsIn(context, own);
      if (runs.length > 0) tries.push({ backoff, bytes, runs });
    });

    const unsure = tries.filter(
      ({ backoff, runs }) => !backoff.isGaining && sum(runs, oldSize) > MAX_UNSAMPLED,
    );
    const samples = new Map(unsure.map((each) => [each, sampleOf(each.runs)]));
    const sampled = await this.encoder.encode(context, [...samples.values()].flat());
    const promising = tries.filter((each) => {
      const sample = samples.get(each);
      if (!sample || isGaining(sample, sampled)) return true;
      each.backoff.report(false, each.bytes);
      return false;
    });

    const deltas = await this.encoder.encode(
      context,
      promising.flatMap(({ runs }) => runs),
    );
    for (const { backoff, bytes, runs } of promising) {
      backoff.report(isGaining(runs, deltas), bytes);
      for (const [{ of, cuts }, [{ alignment }]] of groupBy(runs, ({ batch }) => batch)) {
        const found = cuts.flatMap((cut) => deltas.get(cut) ?? []);
        const reused = cuts.flatMap(({ sha256 }) => this.packs.find(sha256) ?? []);
        const kept = new Budget(found).keep(reused, totalSize(cuts) / of.size);
        for (const cut of cuts) {
          const delta = deltas.get(cut);
          if (delta) alignment.follow(delta.shift);
          if (delta && kept.has(delta)) chosen.set(cut, delta);
        }
      }
    }
    return chosen;
  }

  private readonly isNew = ({ sha256 }: FileChunk) => !this.packs.find(sha256);

  private async runsIn({ scheduler }: PackedContext, batches: Batch[]): Promise<OwnRun[]> {
    const runs = new Map<Batch, OwnRun[]>(batches.map((batch) => [batch, []]));
    await forEachLimited(batches, scheduler.workers, async (batch) => {
      const { of, cuts } = batch;
      const predecessor = await of.lineage?.find();
      if (!predecessor) return;
      const alignment = this.alignments.get(of) ?? new Alignment(predecessor.recipe, of.size);
      this.alignments.set(of, alignment);
      const { scale, isBulk } = of;
      runs.set(
        batch,
        alignment
          .runsIn(cuts, this.isNew)
          .map((run) => ({ ...run, batch, alignment, predecessor, scale, isBulk })),
      );
    });
    return [...runs.values()].flat();
  }
}

/** A new version of a large file speaks for itself, and any other file for those with its extension. */
function kindOf({ of: { source, isBulk } }: Batch): string {
  return isBulk && source.previous ? source.file : extname(source.path ?? '').toLowerCase();
}

function sampleOf(runs: OwnRun[]): OwnRun[] {
  const all = runs.flatMap((run) => run.cuts.map((cut) => ({ run, cut })));
  const step = Math.ceil(all.length / (sum(runs, oldSize) > MANY_BYTES ? 4 : 2));
  return all.flatMap(({ run, cut }, index) =>
    index % step === 0 ? { ...run, ...run.alignment.sample(run, cut) } : [],
  );
}

/** Bytes that have no old ones to be like, such as those that were appended, do not count against it. */
function isGaining(runs: FileRun[], deltas: Map<FileChunk, Delta>): boolean {
  const found = runs.flatMap(({ cuts }) => cuts.flatMap((cut) => deltas.get(cut) ?? []));
  const budget = new Budget(found);
  const saved = sum(found, (delta) =>
    budget.isAffordable(delta) ? delta.size * (1 - delta.length / delta.wholeLength) : 0,
  );
  return saved >= MIN_GAIN * sum(runs, (run) => Math.min(totalSize(run.cuts), oldSize(run)));
}
