import { awaitedLater } from '../support/async.js';
import { ResourcePool } from '../support/resource-pool.js';

/**
 * Works on up to `ahead` items at once, each in a shared buffer, and gives the results in order. A result
 * may point into its buffer, which stays untouched until the next result is asked for.
 */
export async function* inOrder<T, R>(
  buffers: ResourcePool<Uint8Array>,
  items: Iterable<T>,
  ahead: number,
  work: (item: T, buffer: Uint8Array) => Promise<R>,
): AsyncGenerator<R> {
  const running: { buffer: Promise<Uint8Array>; result: Promise<R> }[] = [];
  const queue = items[Symbol.iterator]();
  let isOver = false;
  try {
    for (;;) {
      for (let next; running.length < ahead && !(next = queue.next()).done;) {
        const item = next.value;
        // Buffers are lent in turn, so the oldest item never waits for one that a newer item holds.
        const buffer = buffers.borrow();
        const start = (lent: Uint8Array) =>
          isOver ? Promise.reject(new Error('abandoned')) : work(item, lent);
        running.push({ buffer, result: awaitedLater(buffer.then(start)) });
      }
      const [oldest] = running;
      if (!oldest) return;
      yield await oldest.result;
      running.shift();
      buffers.giveBack(await oldest.buffer);
    }
  } finally {
    isOver = true;
    for (const { buffer, result } of running) {
      await result.catch(() => undefined);
      buffers.giveBack(await buffer);
    }
  }
}
