import { MiB } from '../support/units.js';

const LARGE_HEAP = 48 * MiB;
/** It looks less often as a server runs on. */
const INTERVAL_MS = { least: 50, most: 2000, ofUptime: 1 / 50 };

/**
 * On a machine with much memory, V8 lets garbage grow to three times the live data before it collects any.
 * Changing that makes Node compile its own modules afresh, so it waits until the heap is large enough to matter.
 */
export function keepHeapSmall(): void {
  const { least, most, ofUptime } = INTERVAL_MS;
  const look = () => {
    if (process.memoryUsage().heapUsed < LARGE_HEAP) keepHeapSmall();
    else void import('node:v8').then((v8) => v8.setFlagsFromString('--heap-growing-percent=20'));
  };
  setTimeout(look, Math.min(most, Math.max(least, 1000 * process.uptime() * ofUptime))).unref();
}
