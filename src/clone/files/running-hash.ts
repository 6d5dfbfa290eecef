import { createHash } from 'node:crypto';
import { open } from 'node:fs/promises';
import { awaitedLater } from '../../support/async.js';
import { MiB } from '../../support/units.js';

/** Hashes a file from the front while its rest is still being written, so that little is left to do at the end. */
export class RunningHash {
  private readonly digest = createHash('sha256');
  private readonly buffer = Buffer.allocUnsafeSlow(MiB);
  private position = 0;
  private final = 0;
  private reading = Promise.resolve();

  constructor(private readonly file: string) {}

  /** The first `length` bytes will not change again. */
  advance(length: number): void {
    this.final = length;
    this.reading = awaitedLater(this.reading.then(() => this.catchUp()));
  }

  /** The hash of the whole file, or undefined if it could not be read. */
  async finish(): Promise<{ sha256: string; size: number } | undefined> {
    this.advance(Infinity);
    return this.reading.then(
      () => ({ sha256: this.digest.digest('hex'), size: this.position }),
      () => undefined,
    );
  }

  private async catchUp(): Promise<void> {
    if (this.position >= this.final) return;
    const handle = await open(this.file);
    try {
      while (this.position < this.final) {
        const length = Math.min(this.buffer.length, this.final - this.position);
        const { bytesRead } = await handle.read(this.buffer, 0, length, this.position);
        if (bytesRead === 0) return;
        this.digest.update(this.buffer.subarray(0, bytesRead));
        this.position += bytesRead;
      }
    } finally {
      await handle.close();
    }
  }
}
