import type { Reader } from '../../clone/reading/reader.js';
import { contentOf, isSmall } from '../../store/index.js';
import { batches, getOrSet } from '../../support/collections.js';
import { MiB } from '../../support/units.js';
import type { Revision } from './revisions.js';

/** A job that reads fewer small files than this costs the bucket only those. */
const READS_BEFORE_ANY = 256;
/** Files are fetched in runs of this many neighbours, once so many of a run have been asked for. */
const RUN = { files: 128, reads: 4 };
const MAX_BATCH_BYTES = 8 * MiB;

interface Run {
  reads: number;
  fetched?: Promise<unknown>;
}

/** Sees when a job is going through a data set of small files, and fetches them many at a time, as they lie in their packs. */
export class Prefetcher {
  private reads = 0;
  private readonly runs = new WeakMap<Revision, Map<number, Run>>();

  constructor(private readonly reader: Reader) {}

  /** To be awaited before the file at `index` is read. It never fails, since that read will. */
  async before(revision: Revision, index: number): Promise<void> {
    const file = revision.files[index];
    if (!file || file.kind === 'git' || !isSmall({ size: file.entry.size ?? Infinity })) return;
    const runs = this.runs.get(revision) ?? new Map<number, Run>();
    this.runs.set(revision, runs);
    const start = index - (index % RUN.files);
    const run = getOrSet(runs, start, (): Run => ({ reads: 0 }));
    const neighbours = () =>
      revision.files
        .slice(start, start + RUN.files)
        .flatMap((each) =>
          each.kind === 'git' || each.entry.size === undefined ? [] : contentOf(each.path, each.entry),
        )
        .filter(isSmall);
    if (++this.reads > READS_BEFORE_ANY && ++run.reads >= RUN.reads)
      run.fetched ??= this.reader
        .inSession(file.header, async ({ store, copies }) => {
          const lacking = neighbours().filter(({ sha256 }) => copies.exact(sha256) === undefined);
          for (const batch of batches(lacking, MAX_BATCH_BYTES, ({ size }) => size))
            await store.prefetch(batch);
        })
        .catch(() => undefined);
    await run.fetched;
  }
}
