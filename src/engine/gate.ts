/** Lets a limited amount of work run at once, first come, first served. The limit may change. */
export class Gate {
  running = 0;
  private readonly waiting = new Set<() => void>();

  constructor(private readonly limit: () => number) {}

  /** Work that `signal` stops gives up its place in the queue. */
  async use<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    if (this.waiting.size === 0 && this.running < this.limit()) this.running++;
    else await this.turn(signal);
    try {
      return await work();
    } finally {
      this.running--;
      this.admit();
    }
  }

  private turn(signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const queued = waitersOf(signal);
      const enter = () => {
        queued.delete(leave);
        resolve();
      };
      const leave = () => {
        this.waiting.delete(enter);
        reject(signal.reason as Error);
      };
      this.waiting.add(enter);
      queued.add(leave);
    });
  }

  private admit(): void {
    for (const enter of this.waiting) {
      if (this.running >= this.limit()) return;
      this.waiting.delete(enter);
      this.running++;
      enter();
    }
  }
}

const waiters = new WeakMap<AbortSignal, Set<() => void>>();

/** One listener serves all of a signal's waiters, since adding a listener takes time in proportion to the rest. */
function waitersOf(signal: AbortSignal): Set<() => void> {
  const known = waiters.get(signal);
  if (known) return known;
  const queued = new Set<() => void>();
  waiters.set(signal, queued);
  signal.addEventListener('abort', () => queued.forEach((leave) => leave()));
  return queued;
}
