import { Piscina } from 'piscina';
import { isRecord } from '../support/collections.js';
import type { Executor } from './executor.js';
import type { Task } from './worker.js';

/** Further threads start when tasks find these busy. */
const FIRST_THREADS = 4;

/** The worker threads. Each runs one computing task and any number of requests at a time. */
export class Pool implements Executor {
  private readonly piscina: Piscina;

  constructor(threads: number) {
    this.piscina = new Piscina({
      minThreads: Math.min(threads, FIRST_THREADS),
      maxThreads: threads,
      idleTimeout: Infinity,
      concurrentTasksPerWorker: Number.MAX_SAFE_INTEGER,
      // With atomics, a thread sleeps between tasks, and so do its sockets.
      atomics: 'disabled',
      recordTiming: false,
      // Buffers are freed when their small wrappers are collected, which a small young space does often.
      resourceLimits: { maxYoungGenerationSizeMb: 3 },
      loadBalancer: (task, workers) => {
        const options: unknown = Reflect.get(task, Piscina.queueOptionsSymbol);
        const thread = isRecord(options) ? Number(options.thread) : 0;
        // With no answer, piscina starts another thread and asks again.
        return workers.toSorted((a, b) => a.id - b.id)[thread] ?? null;
      },
    });
    // A thread that dies rejects its tasks, which is report enough.
    this.piscina.on('error', () => undefined);
  }

  run(task: Task, options: { filename: string }): Promise<unknown> {
    return this.piscina.run({ ...task, [Piscina.queueOptionsSymbol]: { thread: task.thread } }, options);
  }

  /** The share of its life that each thread has been busy. */
  utilisation(): number[] {
    return this.piscina.threads.map((thread) => thread.performance.eventLoopUtilization().utilization);
  }

  close(): Promise<void> {
    return this.piscina.destroy();
  }
}
