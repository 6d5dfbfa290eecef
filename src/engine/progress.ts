import { sum } from '../support/collections.js';

/** Counts the bytes that have been dealt with, including the finished share of running tasks. */
export class Progress {
  total = 0;
  reused = 0;
  private finished = 0;
  private shown = 0;
  private readonly running = new Set<() => number>();

  advance(bytes: number): void {
    this.finished += bytes;
  }

  /** Counts bytes that needed no transfer. */
  reuse(bytes: number): void {
    this.finished += bytes;
    this.reused += bytes;
  }

  /** Runs `work`, which stands for `bytes` and raises `counter`, from any thread, towards `goal`. */
  follow<T>(bytes: number, goal: number, work: (counter: BigInt64Array) => Promise<T>): Promise<T> {
    const counter = newCounter();
    return this.include(
      () => (bytes * Number(Atomics.load(counter, 0))) / Math.max(1, goal),
      work(counter),
      bytes,
    );
  }

  /** Like `follow`, for work whose size only its counter tells. */
  count<T>(work: (counter: BigInt64Array) => Promise<T>): Promise<T> {
    const counter = newCounter();
    return this.include(() => Number(Atomics.load(counter, 0)), work(counter));
  }

  /** Counts `share` while `work` runs. If it succeeds, it counts for `bytes`, by default its last share. */
  async include<T>(share: () => number, work: Promise<T>, bytes?: number): Promise<T> {
    this.running.add(share);
    try {
      const result = await work;
      this.finished += bytes ?? share();
      return result;
    } finally {
      this.running.delete(share);
    }
  }

  /** Never goes back, even when a retry starts its bytes again. */
  get done(): number {
    const now = Math.round(this.finished + sum(this.running, (share) => share()));
    return (this.shown = Math.min(this.total, Math.max(this.shown, now)));
  }
}

function newCounter(): BigInt64Array {
  return new BigInt64Array(new SharedArrayBuffer(8));
}
