import { once } from '../support/async.js';
import { ResourcePool, semaphore } from '../support/resource-pool.js';
import { KiB } from '../support/units.js';

/** A download that is slower than this is held back by the link, and not by the processor. */
const BYTES_PER_MS = 32 * KiB;

/**
 * Starts downloads no faster than the processor can finish them. Many that share a fast link would all end at once,
 * and leave nothing to write or hash until then. One that the link holds back soon gives its turn to the next.
 */
export class DownloadPacer {
  private readonly semaphore: ResourcePool<number>;

  constructor(threads: number) {
    this.semaphore = semaphore(() => Math.max(4, 2 * threads));
  }

  async run(bytes: number, work: () => Promise<void>): Promise<void> {
    const turn = await this.semaphore.borrow();
    const giveBack = once(() => this.semaphore.giveBack(turn));
    const timer = setTimeout(giveBack, bytes / BYTES_PER_MS);
    try {
      await work();
    } finally {
      clearTimeout(timer);
      giveBack();
    }
  }
}
