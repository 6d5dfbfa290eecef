export type Stage = 'hashing' | 'compression' | 'upload' | 'download';

export interface StageMetrics {
  tasks: number;
  bytes: number;
  /** The time of all tasks, added up. */
  taskSeconds: number;
  longestTaskSeconds: number;
  /** The time during which at least one task ran. */
  activeSeconds: number;
  /** The most tasks that ran at once. */
  peakParallelism: number;
}

export interface Metrics {
  workers: number;
  /** The busy share of each worker thread, from 0 to 1. Empty when the job was too small to start any. */
  threadUtilisation: number[];
  requests: number;
  retries: number;
  stages: Record<Stage, StageMetrics>;
}

export class StageMeter {
  readonly totals: StageMetrics = {
    tasks: 0,
    bytes: 0,
    taskSeconds: 0,
    longestTaskSeconds: 0,
    activeSeconds: 0,
    peakParallelism: 0,
  };
  private running = 0;
  private activeSince = 0;

  async measure<T>(bytes: number, work: () => Promise<T>): Promise<T> {
    const { totals } = this;
    const start = performance.now() / 1000;
    if (this.running++ === 0) this.activeSince = start;
    totals.peakParallelism = Math.max(totals.peakParallelism, this.running);
    try {
      return await work();
    } finally {
      const end = performance.now() / 1000;
      if (--this.running === 0) totals.activeSeconds += end - this.activeSince;
      totals.tasks++;
      totals.bytes += bytes;
      totals.taskSeconds += end - start;
      totals.longestTaskSeconds = Math.max(totals.longestTaskSeconds, end - start);
    }
  }
}
