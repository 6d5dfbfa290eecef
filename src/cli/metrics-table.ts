import { count, formatBytes } from '../support/units.js';
import type { Metrics } from '../engine/metrics.js';

export function metricsTable({ workers, threadUtilisation, requests, retries, stages }: Metrics): string[] {
  const rows = [
    ['stage', 'tasks', 'bytes', 'active', 'mean task', 'longest', 'parallelism', 'peak'],
    ...Object.entries(stages).map(([name, stage]) => [
      name,
      String(stage.tasks),
      formatBytes(stage.bytes),
      `${stage.activeSeconds.toFixed(2)} s`,
      `${(stage.taskSeconds / Math.max(1, stage.tasks)).toFixed(3)} s`,
      `${stage.longestTaskSeconds.toFixed(3)} s`,
      (stage.taskSeconds / (stage.activeSeconds || 1)).toFixed(1),
      String(stage.peakParallelism),
    ]),
  ];
  const busy = threadUtilisation.map((share) => `${Math.round(100 * share)}%`).join(', ');
  return [
    ...rows.map((row) =>
      row.map((cell, index) => (index === 0 ? cell.padEnd(11) : cell.padStart(index % 6 ? 9 : 11))).join(' '),
    ),
    `${count(workers, 'worker')}; thread utilisation: ${busy || 'no thread was needed'}`,
    `${count(requests, 'request')}, ${retries} of them repeated`,
  ];
}
