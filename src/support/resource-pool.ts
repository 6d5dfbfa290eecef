/** Lends out a bounded set of things, first come, first served. Each is made when first needed. */
export class ResourcePool<T> {
  lent = 0;
  private readonly free: T[] = [];
  private readonly waiting = new Set<() => void>();

  /** The limit may change. */
  constructor(
    private readonly limit: () => number,
    private readonly make: (index: number) => T,
    /** Puts the free things in order, the next to be lent last. By default that is the one given back last. */
    private readonly order?: (a: T, b: T) => number,
  ) {}

  /** A borrower that `signal` stops gives up its place in the queue. */
  borrow(signal?: AbortSignal): Promise<T> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const queued = signal && waitersOf(signal);
      const enter = () => {
        queued?.delete(leave);
        resolve(this.free.pop() ?? this.make(this.lent));
      };
      const leave = () => {
        this.waiting.delete(enter);
        reject(signal?.reason as Error);
      };
      this.waiting.add(enter);
      queued?.add(leave);
      this.admit();
    });
  }

  giveBack(item: T): void {
    this.free.push(item);
    if (this.order) this.free.sort(this.order);
    this.lent--;
    this.admit();
  }

  async use<R>(work: (item: T) => Promise<R>, signal?: AbortSignal): Promise<R> {
    const item = await this.borrow(signal);
    try {
      return await work(item);
    } finally {
      this.giveBack(item);
    }
  }

  private admit(): void {
    for (const enter of this.waiting) {
      if (this.lent >= this.limit()) return;
      this.waiting.delete(enter);
      enter();
      this.lent++;
    }
  }
}

/** Lets a limited amount of work run at once, each under the lowest number that no other has. */
export function semaphore(limit: () => number): ResourcePool<number> {
  return new ResourcePool(
    limit,
    (index) => index,
    (a, b) => b - a,
  );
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
