import type { Backend, Call, Connection } from '../backend/backend.js';
import type { Connector } from '../backend/connector.js';
import { openBackend, openS3 } from '../backend/open-backend.js';
import { isThrottling, Retrier, type RetryOptions } from '../backend/retry.js';
import type { S3Backend } from '../backend/s3/backend.js';
import type { Scheduler } from '../engine/scheduler.js';
import type { TaskInput, TaskOutput } from '../engine/tasks/index.js';
import { callOf, type Request } from '../engine/tasks/requests.js';
import { hasCode, type S3lfsError, toError } from '../support/errors.js';

export interface RequesterOptions extends RetryOptions {
  connector: Connector;
  onRetry?: (error: S3lfsError) => void;
}

type RequestTask = 'put' | 'putPart' | 'getRange' | 'getToFile';
type Extras = Pick<Request, 'counter' | 'parameters' | 'checksum'>;

/** After this many requests in a row have used up their retries, the store is taken to be down. */
const MAX_FAILURES_IN_A_ROW = 8;
const AFTER_STOP_TIMEOUT_MS = 5000;

/** Schedules and retries requests. A failure that no other request could escape stops the whole operation. */
export class Requester {
  private failuresInARow = 0;

  constructor(
    readonly scheduler: Scheduler,
    private readonly options: RequesterOptions,
    private readonly retrier = new Retrier(options),
  ) {}

  on(scheduler: Scheduler): Requester {
    return new Requester(scheduler, this.options, this.retrier);
  }

  /** Makes a request that moves about `bytes` bytes, on whichever thread suits. */
  run<N extends RequestTask>(
    name: N,
    input: Omit<TaskInput<N>, 'connection'>,
    bytes: number,
  ): Promise<TaskOutput<N>> {
    const { scheduler } = this;
    const { bandwidth } = scheduler.engine;
    return this.request((connection) =>
      scheduler.run(name, { ...input, connection, bandwidth } as TaskInput<N>, bytes),
    );
  }

  /** Starts the threads and has the network threads load the SDK, in the background. It makes no request. */
  warmUp(): void {
    const { scheduler } = this;
    const onEach = (connection: Connection) =>
      Promise.all(
        Array.from({ length: scheduler.engine.networkThreads }, (_, thread) =>
          scheduler.runOn(thread, 'connect', { connection }),
        ),
      );
    void Promise.allSettled([scheduler.engine.executor(), this.options.connector.use(onEach)]);
  }

  /** Makes a request from this thread. */
  ask<T>(use: (backend: Backend, call: Call) => Promise<T>, extras: Extras = {}): Promise<T> {
    return this.here(openBackend, use, extras);
  }

  askS3<T>(use: (backend: S3Backend, call: Call) => Promise<T>, extras: Extras = {}): Promise<T> {
    return this.here(openS3, use, extras);
  }

  /** Makes a request whose failure is an answer, and so is not repeated and stops nothing. */
  tryOnce<T>(use: (backend: Backend, call: Call) => Promise<T>, extras: Extras): Promise<T> {
    const { scheduler, options } = this;
    scheduler.engine.counts.requests++;
    return options.connector.use(async (connection) =>
      use(await openBackend(connection), callOf(extras, scheduler.signal)),
    );
  }

  /** Tries once and briefly to clean up, even after the operation has been stopped. Gives whether it did. */
  async tryAfterStop(
    use: (backend: Backend, call: Call) => Promise<void>,
    { parameters }: Extras,
  ): Promise<boolean> {
    const call = { signal: AbortSignal.timeout(AFTER_STOP_TIMEOUT_MS), parameters };
    try {
      await this.options.connector.use(async (connection) => use(await openBackend(connection), call));
      return true;
    } catch {
      return false;
    }
  }

  private here<B, T>(
    open: (connection: Connection) => Promise<B>,
    use: (backend: B, call: Call) => Promise<T>,
    extras: Extras,
  ): Promise<T> {
    const { scheduler } = this;
    const call = callOf({ ...extras, bandwidth: scheduler.engine.bandwidth }, scheduler.signal);
    return this.request((connection) =>
      scheduler.occupy('download', 0, async () => use(await open(connection), call)),
    );
  }

  private async request<T>(attempt: (connection: Connection) => Promise<T>): Promise<T> {
    const { scheduler, options } = this;
    const { counts, throttle, slots } = scheduler.engine;
    const counted = (connection: Connection) => {
      counts.requests++;
      return attempt(connection);
    };
    try {
      const result = await this.retrier.run(
        () => options.connector.use(counted),
        scheduler.signal,
        (error) => {
          counts.retries++;
          if (isThrottling(error)) throttle.slowDown(slots.lent + 1);
          options.onRetry?.(error);
        },
      );
      this.failuresInARow = 0;
      return result;
    } catch (error) {
      const isDown = hasCode(error, 'transient') && ++this.failuresInARow >= MAX_FAILURES_IN_A_ROW;
      if (isDown || isFatal(error)) scheduler.stop(toError(error));
      throw error;
    }
  }
}

/** Whether every other request would fail in the same way. */
export function isFatal(error: unknown): boolean {
  if (hasCode(error, 'retries-exceeded')) return isFatal(error.cause);
  return hasCode(error, 'credentials', 'no-bucket', 'unreachable', 'bad-config');
}
