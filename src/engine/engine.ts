import { availableParallelism } from 'node:os';
import { type Bandwidth, limitBandwidth } from '../backend/bandwidth.js';
import { ResourcePool, semaphore } from '../support/resource-pool.js';
import { MiB } from '../support/units.js';
import { DownloadPacer } from './download-pacer.js';
import type { Executor } from './executor.js';
import { type Metrics, StageMeter } from './metrics.js';
import { Pool } from './pool.js';
import { Throttle } from './throttle.js';

/** The size of the shared buffers, and so the most that one task holds. */
export const BUFFER_SIZE = 8 * MiB;

/** With the buffers and threads that come with them, these take up to about 512 MiB, however many cores there are. */
const DEFAULT_WORKERS = 32;
/** A thread costs about 20 MiB, so `workers`, which bounds the memory, bounds them too. */
const WORKERS_PER_THREAD = 3;
/** About the share of a transfer's work that is TLS and checksums. Each thread that does it loads the SDK. */
const NETWORK_SHARE = 0.4;
/** Under a cap, more connections than this would only crawl side by side, and all be lost to an interruption. */
const BYTES_PER_SECOND_AND_LANE = 4 * MiB;

export interface EngineOptions {
  workers?: number;
  /** In bytes a second. Zero is no cap. */
  maxBandwidth?: number;
  /** Whether there is little to do but requests, so that every thread makes them. */
  onlyTransfers?: boolean;
  executor?: 'pool' | 'inline' | Executor;
}

export function sharedBuffer(size: number): Uint8Array {
  return new Uint8Array(new SharedArrayBuffer(size));
}

export function sharedBuffers(count: number, size = BUFFER_SIZE): ResourcePool<Uint8Array> {
  return new ResourcePool(
    () => count,
    () => sharedBuffer(size),
  );
}

/** What all transfers share: tasks in flight, threads, buffers and bandwidth. */
export class Engine {
  readonly workers: number;
  readonly threadCount: number;
  /** How many of the threads, from the first, make the large requests. */
  readonly networkThreads: number;
  /** How many buffers of a file are read and cut at once. */
  readonly readAhead: number;
  readonly throttle: Throttle;
  readonly slots = semaphore(() => this.throttle.limit);
  /** Bounds the large requests. */
  readonly lanes: ResourcePool<number>;
  readonly threads: ResourcePool<number>;
  readonly pacer: DownloadPacer;
  readonly buffers: ResourcePool<Uint8Array>;
  /** Apart from the others, since whoever holds one of these waits for those. */
  readonly readBuffers: ResourcePool<Uint8Array>;
  readonly bandwidth?: Bandwidth;
  readonly counts = { requests: 0, retries: 0 };
  readonly meters = {
    hashing: new StageMeter(),
    compression: new StageMeter(),
    upload: new StageMeter(),
    download: new StageMeter(),
  };
  private pool?: Promise<Pool>;
  private threadUtilisation: number[] = [];

  constructor(private readonly options: EngineOptions) {
    const { workers = DEFAULT_WORKERS, maxBandwidth } = options;
    this.workers = workers;
    this.threadCount = Math.min(
      workers,
      availableParallelism(),
      Math.max(4, Math.floor(workers / WORKERS_PER_THREAD)),
    );
    this.networkThreads = options.onlyTransfers
      ? this.threadCount
      : Math.max(1, Math.round(this.threadCount * NETWORK_SHARE));
    this.readAhead = 2 + Math.ceil(this.threadCount / 4);
    this.throttle = new Throttle(workers);
    this.lanes = semaphore(() =>
      maxBandwidth ? 1 + Math.ceil(maxBandwidth / BYTES_PER_SECOND_AND_LANE) : Infinity,
    );
    this.threads = semaphore(() => this.threadCount);
    this.buffers = sharedBuffers(Math.max(4, Math.ceil(workers / 2)));
    this.pacer = new DownloadPacer(this.threadCount);
    this.readBuffers = sharedBuffers(this.readAhead);
    if (maxBandwidth) this.bandwidth = limitBandwidth(maxBandwidth);
  }

  /** Where large tasks run, or undefined for this thread. Threads start when they are first asked for. */
  async executor(): Promise<Executor | undefined> {
    const { executor = 'pool' } = this.options;
    if (executor !== 'pool') return executor === 'inline' ? undefined : executor;
    return (this.pool ??= import('./pool.js').then(({ Pool }) => new Pool(this.threadCount)));
  }

  /** Ends the threads that this engine started. */
  async close(): Promise<void> {
    const pool = await this.pool;
    if (!pool) return;
    this.pool = undefined;
    this.threadUtilisation = pool.utilisation();
    await pool.close();
  }

  /** Complete once `close` has finished. */
  metrics(): Metrics {
    const { hashing, compression, upload, download } = this.meters;
    return {
      workers: this.workers,
      threadUtilisation: this.threadUtilisation,
      ...this.counts,
      stages: structuredClone({
        hashing: hashing.totals,
        compression: compression.totals,
        upload: upload.totals,
        download: download.totals,
      }),
    };
  }
}
