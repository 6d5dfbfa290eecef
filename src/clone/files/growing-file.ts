import { createHash } from 'node:crypto';
import { stat, writeFile } from 'node:fs/promises';
import { slicesOf } from '../../backend/body.js';
import { awaitedLater } from '../../support/async.js';
import { reflink } from '../../support/copy.js';
import { FLUSH_AHEAD, flushAll } from '../../support/flush.js';
import { appendKeepingHoles } from '../../support/holes.js';
import { MiB } from '../../support/units.js';

/** A large file that is hashed and flushed from the front while its rest is still being written, so that little is left to do at the end. */
export class GrowingFile {
  private readonly digest = createHash('sha256');
  private readonly scratch = Buffer.allocUnsafeSlow(MiB);
  private size = 0;
  private final = 0;
  private flushed = 0;
  private flushing = Promise.resolve();
  private reading = Promise.resolve();

  constructor(private readonly file: string) {}

  /** The first `end` bytes will not change again. */
  advance(end: number): void {
    this.final = end;
    this.reading = awaitedLater(this.reading.then(() => this.readUpTo(this.final)));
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
  finish(): Promise<{ sha256: string; size: number } | undefined> {
    return this.reading
      .then(async () => this.readUpTo((await stat(this.file)).size))
      .finally(() => this.flushing)
      .then(
        () => ({ sha256: this.digest.digest('hex'), size: this.size }),
        () => undefined,
      );
  }

  private async readUpTo(end: number): Promise<void> {
    const { file, size: start, scratch } = this;
    if (start >= end) return;
    for await (const slice of slicesOf({ file, start, length: end - start }, scratch.length, scratch)) {
      this.digest.update(slice);
      this.size += slice.length;
    }
    if (this.size - this.flushed < FLUSH_AHEAD) return;
    this.flushed = this.size;
    this.flushing = this.flushing.then(() => flushAll([file])).catch(() => undefined);
  }
}
