import { setMaxListeners } from 'node:events';
import { availableParallelism } from 'node:os';
import { Lender } from '../support/async.js';
import { S3lfsError } from '../support/errors.js';
import { MiB } from '../support/units.js';
import { StageMeter, type Metrics, type Stage } from './metrics.js';
import type { Pool } from './pool.js';
import { runTask, type TaskInput, type TaskName, type TaskOutput } from './tasks/index.js';

/** The size of the shared buffers, and so the most that one task moves. */
export const BUFFER_SIZE = 8 * MiB;

/** A task on fewer bytes runs on this thread: handing it over would cost more than it saves. */
const MIN_POOL_BYTES = MiB;
/** Each thread costs about 30 MiB, and eight outrun a 5 Gbit/s link. */
const MAX_THREADS = 8;

const STAGES: Record<TaskName, Stage> = {
  hash: 'hashing',
  cut: 'hashing',
  pack: 'compression',
  unpack: 'compression',
  gzip: 'compression',
  put: 'upload',
  putPart: 'upload',
  getRange: 'download',
};

export function sharedBuffer(size: number): Uint8Array {
  return new Uint8Array(new SharedArrayBuffer(size));
}

export function defaultWorkers(): number {
  return Math.max(32, Math.min(64, 4 * availableParallelism()));
}

/** Runs the tasks of all files, bounded by tasks in flight and, through `buffers`, by bytes in flight. */
export class Scheduler {
  readonly buffers: Lender<Uint8Array>;
  readonly counts = { requests: 0, retries: 0 };
  readonly threadCount: number;
  private readonly slots: Lender<number>;
  private readonly threads: Lender<number>;
  private readonly controller = new AbortController();
  private readonly meters = {
    hashing: new StageMeter(),
    compression: new StageMeter(),
    upload: new StageMeter(),
    download: new StageMeter(),
  };
  private pool?: Promise<Pool>;
  private closing?: Promise<void>;
  private threadUtilisation: number[] = [];

  constructor(readonly workers: number) {
    this.threadCount = Math.min(workers, availableParallelism(), MAX_THREADS);
    this.slots = new Lender(workers, (index) => index);
    this.threads = new Lender(this.threadCount, (index) => index);
    const buffers = Math.max(4, Math.ceil(workers / 2));
    this.buffers = new Lender(buffers, () => sharedBuffer(BUFFER_SIZE));
    setMaxListeners(0, this.signal);
  }

  /** Fires when the run is over; its reason is the error that ended it. */
  get signal(): AbortSignal {
    return this.controller.signal;
  }

  /** Runs a task that works on about `bytes` bytes. */
  run<N extends TaskName>(name: N, input: TaskInput<N>, bytes: number): Promise<TaskOutput<N>> {
    const stage = STAGES[name];
    const execute = (thread?: number) =>
      this.occupy(stage, bytes, async (): Promise<TaskOutput<N>> => {
        if (bytes < MIN_POOL_BYTES) return runTask(name, input, this.signal);
        this.pool ??= import('./pool.js').then(({ Pool }) => new Pool(this.threadCount));
        const pool = await this.pool;
        this.signal.throwIfAborted();
        return pool.run(name, input, thread);
      });
    // Computing tasks take turns, one to a thread, so that the oldest finishes first and feeds the link.
    return stage === 'hashing' || stage === 'compression' ? this.threads.use(execute) : execute();
  }

  /** Counts `work`, which runs on this thread, among the tasks in flight. */
  occupy<T>(stage: Stage, bytes: number, work: () => Promise<T>): Promise<T> {
    return this.slots.use(async () => {
      this.signal.throwIfAborted();
      try {
        return await this.meters[stage].measure(bytes, work);
      } catch (error) {
        this.signal.throwIfAborted();
        throw error;
      }
    });
  }

  /** Ends the run: every running, waiting and later task fails with `reason`. */
  stop(reason = new S3lfsError('interrupted', 'interrupted')): Promise<void> {
    this.controller.abort(reason);
    return (this.closing ??= this.closePool());
  }

  /** Complete once `stop` has finished. */
  metrics(): Metrics {
    const { hashing, compression, upload, download } = this.meters;
    return {
      workers: this.workers,
      threadUtilisation: this.threadUtilisation,
      ...this.counts,
      stages: {
        hashing: hashing.totals,
        compression: compression.totals,
        upload: upload.totals,
        download: download.totals,
      },
    };
  }

  private async closePool(): Promise<void> {
    const pool = await this.pool;
    this.threadUtilisation = pool?.utilisation() ?? [];
    await pool?.close();
  }
}
