import { randomUUID } from 'node:crypto';
import type { Engine } from '../engine/engine.js';
import { Progress } from '../engine/progress.js';
import { Scheduler } from '../engine/scheduler.js';
import { hasCode } from '../support/errors.js';
import { CancelledError, publicError } from './errors.js';
import type { Happening, Operation, Transfer, TransferProgress } from './events.js';
import type { TransferEvent, TransferRequest } from './options.js';

const PROGRESS_INTERVAL_MS = 100;

/** The life of one call: its events, its progress and its cancellation. */
export class Job<Request extends TransferRequest = TransferRequest> {
  readonly id = randomUUID();
  readonly scheduler: Scheduler;
  progress = newProgress(undefined);
  private reported?: number;

  constructor(
    engine: Engine,
    private readonly operation: Operation,
    readonly request: Request,
    private readonly notify: (event: TransferEvent) => void,
  ) {
    this.scheduler = new Scheduler(engine);
  }

  /** Runs `work`, and gives the caller's handle on it. */
  launch<Result>(work: () => Promise<Result>): Transfer<Request, Result> {
    const { id, request } = this;
    // Listeners hear nothing until the caller has the handle.
    const result = Promise.resolve().then(() => this.run(work));
    const handle = Object.assign(result, {
      id,
      request,
      progress: this.snapshot(),
      cancel: () => this.cancel(),
    });
    return Object.defineProperty(handle, 'progress', { get: () => this.snapshot() });
  }

  /** Begins an attempt to move all `total` bytes. */
  start(total: number | undefined): void {
    this.progress = newProgress(total);
    this.reported = 0;
    this.emit({ type: 'started' });
  }

  corrupted(error: unknown): void {
    this.reported = undefined;
    this.emit({ type: 'corrupted', error: publicError(error) });
  }

  private async run<Result>(work: () => Promise<Result>): Promise<Result> {
    const { signal } = this.request;
    const cancel = () => this.cancel(signal?.reason);
    const ticker = setInterval(() => this.reportProgress(), PROGRESS_INTERVAL_MS).unref();
    signal?.addEventListener('abort', cancel);
    if (signal?.aborted) cancel();
    this.emit({ type: 'initiated' });
    try {
      this.scheduler.signal.throwIfAborted();
      const result = await work();
      this.progress.total = this.progress.done;
      this.reportProgress();
      this.emit({ type: 'completed', result });
      return result;
    } catch (cause) {
      const reason: unknown = this.scheduler.signal.reason;
      const error = hasCode(reason, 'cancelled') ? reason : publicError(cause);
      this.emit({ type: 'failed', error });
      throw error;
    } finally {
      clearInterval(ticker);
      signal?.removeEventListener('abort', cancel);
    }
  }

  private cancel(reason?: unknown): void {
    this.scheduler.stop(new CancelledError(reason));
  }

  private reportProgress(): void {
    if (this.reported === undefined || this.reported === this.progress.done) return;
    this.emit({ type: 'progressed' });
  }

  private snapshot(): TransferProgress {
    const { done: bytes, total } = this.progress;
    // Other threads raise the count between any two looks at it.
    if (this.reported !== undefined) this.reported = bytes;
    return Object.freeze(
      total === Infinity ? { bytes } : { bytes, total, ratio: total === 0 ? 1 : bytes / total },
    );
  }

  private emit(happening: Happening): void {
    const { id, operation, request } = this;
    this.notify(Object.freeze({ ...happening, id, operation, request, progress: this.snapshot() }));
  }
}

function newProgress(total: number | undefined): Progress {
  return Object.assign(new Progress(), { total: total ?? Infinity });
}
