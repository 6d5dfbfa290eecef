import { setMaxListeners } from 'node:events';
import { forEachLimited } from '../support/async.js';
import { fromErrorData, S3lfsError, toError, withoutStack } from '../support/errors.js';
import type { ResourcePool } from '../support/resource-pool.js';
import { KiB, MiB } from '../support/units.js';
import type { Engine } from './engine.js';
import type { Stage } from './metrics.js';
import { runTask, type TaskInput, type TaskName, type TaskOutput } from './tasks/index.js';
import type { Reply, Task } from './worker.js';

/** A task on fewer bytes runs on this thread: handing it over would cost more than it saves. */
const MIN_POOL_BYTES = MiB;

/** In that sum, each file that a task opens counts for this much. */
const BYTES_PER_FILE = 4 * KiB;

/** A task without a stage is left out of the metrics. */
const STAGES: Record<TaskName, Stage | undefined> = {
  hash: 'hashing',
  follow: undefined,
  cut: 'hashing',
  md5: 'hashing',
  validate: 'hashing',
  pack: 'compression',
  delta: 'compression',
  unpack: 'compression',
  gzip: 'compression',
  connect: undefined,
  put: 'upload',
  putPart: 'upload',
  getRange: 'download',
  getToFile: 'download',
};

/** Runs the tasks of one operation, for all its files, on an engine that others may share. */
export class Scheduler {
  readonly workers: number;
  readonly threadCount: number;
  readonly readAhead: number;
  readonly buffers: ResourcePool<Uint8Array>;
  readonly readBuffers: ResourcePool<Uint8Array>;
  private asides = 0;
  private readonly controller = new AbortController();
  private readonly stopped = new Int32Array(new SharedArrayBuffer(4));

  constructor(readonly engine: Engine) {
    ({ workers: this.workers, threadCount: this.threadCount, buffers: this.buffers } = engine);
    ({ readAhead: this.readAhead, readBuffers: this.readBuffers } = engine);
    setMaxListeners(0, this.signal);
  }

  /** Fires when the operation is over; its reason is the error that ended it. */
  get signal(): AbortSignal {
    return this.controller.signal;
  }

  /** Runs a task that works on about `bytes` bytes, in that many `files`. */
  run<N extends TaskName>(name: N, input: TaskInput<N>, bytes: number, files = 0): Promise<TaskOutput<N>> {
    const { engine, signal } = this;
    const stage = STAGES[name];
    const execute = (thread: number) =>
      this.occupy(stage, bytes, () => this.runOn(thread, name, input, bytes + files * BYTES_PER_FILE));
    // Computing tasks take turns, one to a thread, so that the oldest finishes first and feeds the link. The
    // network threads get theirs last.
    if (stage !== 'upload' && stage !== 'download')
      return engine.threads.use((turn) => execute((turn + engine.networkThreads) % this.threadCount));
    return bytes < MIN_POOL_BYTES
      ? execute(0)
      : engine.lanes.use((lane) => execute(lane % engine.networkThreads), signal);
  }

  /** Runs a task that waits for others, and so must take no turn, on a thread that makes no requests. */
  runAside<N extends TaskName>(name: N, input: TaskInput<N>): Promise<TaskOutput<N>> {
    const others = Math.max(1, this.threadCount - this.engine.networkThreads);
    return this.runOn(
      (this.engine.networkThreads + (this.asides++ % others)) % this.threadCount,
      name,
      input,
    );
  }

  /** Runs a task at once, on a given thread. */
  async runOn<N extends TaskName>(
    thread: number,
    name: N,
    input: TaskInput<N>,
    bytes = Infinity,
  ): Promise<TaskOutput<N>> {
    const { engine, signal, stopped } = this;
    signal.throwIfAborted();
    const executor = bytes < MIN_POOL_BYTES ? undefined : await engine.executor();
    if (!executor) return runTask(name, input, signal);
    const task: Task<N> = { name, input, thread, stopped };
    const reply = (await executor.run(task, {
      filename: new URL('thread.cjs', import.meta.url).href,
    })) as Reply<N>;
    if ('error' in reply) throw fromErrorData(reply.error);
    return reply.output;
  }

  /** Counts `work`, which runs on this thread, among the tasks in flight. */
  occupy<T>(stage: Stage | undefined, bytes: number, work: () => Promise<T>): Promise<T> {
    return this.engine.slots.use(async () => {
      try {
        this.signal.throwIfAborted();
        return await (stage ? this.engine.meters[stage].measure(bytes, work) : work());
      } catch (error) {
        this.signal.throwIfAborted();
        throw error;
      }
    }, this.signal);
  }

  /** Works on `workers` items at once, and gives the errors of those that failed. Only a stopped operation throws. */
  async each<T>(items: Iterable<T>, work: (item: T) => Promise<unknown>): Promise<Map<T, S3lfsError>> {
    const errors = new Map<T, S3lfsError>();
    await forEachLimited(items, this.workers, async (item) => {
      await work(item).catch((error: unknown) => {
        this.signal.throwIfAborted();
        errors.set(item, toError(error));
      });
    });
    return errors;
  }

  /** For a part of the operation that can be cancelled alone. Any other end of either ends both. */
  branch(): { scheduler: Scheduler; cancel: () => void } {
    const scheduler = new Scheduler(this.engine);
    const cancelled = withoutStack(() => new S3lfsError('interrupted', 'cancelled'));
    const follow = () => scheduler.stop(this.signal.reason as S3lfsError);
    scheduler.signal.addEventListener('abort', () => {
      this.signal.removeEventListener('abort', follow);
      if (scheduler.signal.reason !== cancelled) this.stop(scheduler.signal.reason as S3lfsError);
    });
    if (this.signal.aborted) follow();
    else this.signal.addEventListener('abort', follow);
    return { scheduler, cancel: () => scheduler.stop(cancelled) };
  }

  /** Ends the operation: every running, waiting and later task fails with `reason`. */
  stop(reason = new S3lfsError('interrupted', 'interrupted')): void {
    this.controller.abort(reason);
    Atomics.store(this.stopped, 0, 1);
  }
}
