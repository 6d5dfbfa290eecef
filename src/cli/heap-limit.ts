import { MiB } from '../support/units.js';

const LARGE_HEAP = 48 * MiB;
const INTERVAL_MS = 50;

/**
 * On a machine with much memory, V8 lets garbage grow to three times the live data before it collects any.
 * Changing that makes Node compile its own modules afresh, so it waits until the heap is large enough to matter.
 */
export function keepHeapSmall(): void {
  const timer = setInterval(() => {
    if (process.memoryUsage().heapUsed < LARGE_HEAP) return;
    clearInterval(timer);
    void import('node:v8').then((v8) => v8.setFlagsFromString('--heap-growing-percent=20'));
  }, INTERVAL_MS).unref();
}
