import { awaitedLater } from '../../../support/async.js';
import { S3lfsError } from '../../../support/errors.js';
import type { UnhashedFile } from '../../content.js';
import type { PackedContext } from '../context.js';
import { PackWriter } from './pack-writer.js';
import { Packer, type PackedFile, type Packing } from './packer.js';

/** Sends a file before its hash is known, so that the link does not wait for that. */
export class SpeculativeUpload {
  private readonly cancel: () => void;
  private readonly packer: Packer;
  private readonly packs: PackWriter;
  /** How many packs the run had begun before. */
  private readonly earlierPacks: number;
  readonly outcome: Promise<PackedFile | S3lfsError | undefined>;

  constructor(
    private readonly context: PackedContext,
    packing: Packing,
    private readonly unhashed: UnhashedFile,
  ) {
    const { scheduler, cancel } = context.scheduler.branch();
    const { packs } = packing;
    [this.cancel, this.packs] = [cancel, packs];
    this.packer = new Packer({ ...context, scheduler, bucket: context.bucket.on(scheduler) }, packing);
    // No other file may depend on a pack that can be cancelled.
    packs.flush();
    this.earlierPacks = packs.packs.size;
    this.outcome = awaitedLater(this.gather());
  }

  isFor({ file, size }: UnhashedFile): boolean {
    return file === this.unhashed.file && size === this.unhashed.size;
  }

  /** For a file that need not be sent after all. Gives the packs that it has begun, which a cleanup will take. */
  async drop(): Promise<string[]> {
    this.cancel();
    await this.outcome.catch(() => undefined);
    this.packs.flush();
    const begun = [...this.packs.packs].slice(this.earlierPacks);
    await Promise.allSettled(begun.map(([, storing]) => storing));
    this.context.progress.reused -= this.packer.reused;
    return begun.map(([id]) => id);
  }

  private async gather(): Promise<PackedFile | S3lfsError | undefined> {
    // A file whose hash is not known may be one that was purged.
    if (!(await this.context.tombstones.isEmpty())) return undefined;
    for await (const [, outcome] of this.packer.gather([this.unhashed])) return outcome;
    return undefined;
  }
}
