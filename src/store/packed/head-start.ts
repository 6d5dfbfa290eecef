import { awaitedLater } from '../../support/async.js';
import { S3lfsError } from '../../support/errors.js';
import type { Prospect } from '../store.js';
import { type Gathered, Gatherer } from './gather.js';
import { PackWriter } from './pack-writer.js';
import type { Parts } from './parts.js';
import { Reuse } from './reuse.js';

/** Sends a file before its hash is known, so that the link does not wait for that. */
export class HeadStart {
  private readonly cancel: () => void;
  private readonly gatherer: Gatherer;
  /** How many packs the run had begun before. */
  private readonly earlierPacks: number;
  readonly outcome: Promise<Gathered | S3lfsError | undefined>;

  constructor(
    private readonly parts: Parts,
    private readonly packs: PackWriter,
    reuse: Reuse,
    private readonly prospect: Prospect,
  ) {
    const { scheduler, cancel } = parts.scheduler.branch();
    this.cancel = cancel;
    this.gatherer = new Gatherer({ ...parts, scheduler, bucket: parts.bucket.on(scheduler) }, packs, reuse);
    // No other file may depend on a pack that can be cancelled.
    packs.flush();
    this.earlierPacks = packs.packs.size;
    this.outcome = awaitedLater(this.gather());
  }

  isFor({ file, size }: Prospect): boolean {
    return file === this.prospect.file && size === this.prospect.size;
  }

  /** For a file that need not be sent after all. Gives the packs that it has begun, which a cleanup will take. */
  async drop(): Promise<string[]> {
    this.cancel();
    await this.outcome.catch(() => undefined);
    this.packs.flush();
    const begun = [...this.packs.packs].slice(this.earlierPacks);
    await Promise.allSettled(begun.map(([, storing]) => storing));
    this.parts.progress.reused -= this.gatherer.reused;
    return begun.map(([id]) => id);
  }

  private async gather(): Promise<Gathered | S3lfsError | undefined> {
    // A file whose hash is not known may be one that was purged.
    if (!(await this.parts.tombstones.isEmpty())) return undefined;
    for await (const [, outcome] of this.gatherer.gather([this.prospect])) return outcome;
    return undefined;
  }
}
