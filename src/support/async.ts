import { setImmediate } from 'node:timers/promises';

/** Runs `work` on up to `limit` items at once. After a failure it starts no more, and waits for the rest. */
export async function forEachLimited<T>(
  items: Iterable<T>,
  limit: number,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const queue = items[Symbol.iterator]();
  const errors: unknown[] = [];
  const drain = async () => {
    for (let next = queue.next(); !next.done && errors.length === 0; next = queue.next()) {
      await work(next.value).catch((error: unknown) => errors.push(error));
    }
  };
  await Promise.all(Array.from({ length: limit }, drain));
  if (errors.length > 0) throw errors[0];
}

/** Marks a promise that is awaited later, so that an early failure is not reported as unhandled. */
export function awaitedLater<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => undefined);
  return promise;
}

/** A function that calls `make` the first time and gives the same result from then on. */
export function once<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => (made ??= { value: make() }).value;
}

/** A function whose answer is from a call of `ask` that began after its own did. Callers that wait together share one. */
export function coalesced<T>(ask: () => Promise<T>): () => Promise<T> {
  let running: Promise<unknown> = Promise.resolve();
  let next: Promise<T> | undefined;
  const start = () => {
    next = undefined;
    return ask();
  };
  return () => {
    if (!next)
      running = next = running
        .then(
          () => setImmediate(),
          () => undefined,
        )
        .then(start);
    return next;
  };
}

/** Like `Promise.all`, but nothing is still running when it fails. */
export async function everyOne(work: Promise<unknown>[]): Promise<void> {
  await Promise.allSettled(work);
  await Promise.all(work);
}

/** Stops waiting for `promise` when `signal` fires. */
export function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason as Error);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    void promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Work that is under way. Unlike a list of promises, it keeps nothing of what has succeeded. */
export class PendingWork {
  private readonly open = new Set<Promise<unknown>>();

  add(work: Promise<unknown>): void {
    this.open.add(work);
    work.then(
      () => this.open.delete(work),
      () => undefined,
    );
  }

  /** Like `Promise.all`. */
  async all(): Promise<void> {
    await Promise.all(this.open);
  }
}
