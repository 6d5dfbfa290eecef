import { sum } from '../support/collections.js';

/** Counts the bytes of assets that have been dealt with, including the finished share of running tasks. */
export class Progress {
  total = 0;
  reused = 0;
  private finished = 0;
  private shown = 0;
  private readonly running = new Set<() => number>();

  /** Counts bytes that needed no transfer. */
  reuse(bytes: number): void {
    this.finished += bytes;
    this.reused += bytes;
  }

  /** Runs `work`, which stands for `bytes` of assets and raises `counter`, from any thread, towards `goal`. */
  async follow<T>(bytes: number, goal: number, work: (counter: BigInt64Array) => Promise<T>): Promise<T> {
    const counter = new BigInt64Array(new SharedArrayBuffer(8));
    const share = () => (bytes * Number(Atomics.load(counter, 0))) / Math.max(1, goal);
    this.running.add(share);
    try {
      return await work(counter);
    } finally {
      this.running.delete(share);
      this.finished += bytes;
    }
  }

  /** Never goes back, even when a retry starts its bytes again. */
  get done(): number {
    const now = Math.floor(this.finished + sum(this.running, (share) => share()));
    return (this.shown = Math.min(this.total, Math.max(this.shown, now)));
  }
}
