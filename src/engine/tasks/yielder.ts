import { setImmediate } from 'node:timers/promises';

const MAX_BUSY_MS = 2;

/** Gives a function for long loops to await, which lets the thread's sockets move and notices an abort. */
export function yielder(signal: AbortSignal): () => Promise<void> | undefined {
  let since = performance.now();
  return () => {
    if (performance.now() - since < MAX_BUSY_MS) return undefined;
    return setImmediate().then(() => {
      signal.throwIfAborted();
      since = performance.now();
    });
  };
}
