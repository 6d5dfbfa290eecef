import { stat, writeFile } from 'node:fs/promises';
import { slicesOf } from '../../backend/body.js';
import { Scheduler } from '../../engine/scheduler.js';
import type { Watermark } from '../../engine/tasks/hash.js';
import { reflink } from '../../support/copy.js';
import { ifPossible } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import { FLUSH_AHEAD, flushAll } from '../../support/flush.js';
import { appendKeepingHoles } from '../../support/holes.js';
import { MiB } from '../../support/units.js';

/** A large file that is hashed and flushed from the front while its rest is still being written, so that little is left to do at the end. */
export class GrowingFile {
  private readonly watermark: Watermark = new BigInt64Array(new SharedArrayBuffer(8));
  private hashing?: Promise<{ sha256: string; size: number } | undefined>;
  private flushed = 0;
  private flushing = Promise.resolve();

  constructor(
    private readonly scheduler: Scheduler,
    private readonly file: string,
  ) {}

  /** The first `end` bytes will not change again. */
  advance(end: number): void {
    this.reach(BigInt(end));
    if (end - this.flushed < FLUSH_AHEAD) return;
    this.flushed = end;
    this.flushing = this.flushing.then(() => flushAll([this.file])).catch(() => undefined);
  }

  /** Clones `from` where the file system can, and otherwise copies it from the front. */
  async copy(from: string): Promise<void> {
    if (reflink(from, this.file)) return;
    const whole = { file: from, start: 0, length: (await stat(from)).size };
    const scratch = Buffer.allocUnsafeSlow(4 * MiB);
    let length = 0;
    await writeFile(this.file, '');
    for await (const slice of slicesOf(whole, scratch.length, scratch)) {
      appendKeepingHoles(this.file, slice);
      this.advance((length += slice.length));
    }
  }

  /** The hash of the whole file, or undefined if it could not be read. */
  async finish(): Promise<{ sha256: string; size: number } | undefined> {
    this.reach(~(ifPossible(() => lstatIfExists(this.file))?.size ?? 0n));
    await this.flushing;
    return this.hashing;
  }

  /** For a file that will not be finished. */
  async abandon(): Promise<void> {
    Atomics.store(this.watermark, 0, ~0n);
    await Promise.all([this.hashing, this.flushing]);
  }

  private reach(mark: bigint): void {
    const { scheduler, file, watermark } = this;
    Atomics.store(watermark, 0, mark);
    this.hashing ??= scheduler.runAside('follow', { file, watermark }).catch(() => undefined);
  }
}
