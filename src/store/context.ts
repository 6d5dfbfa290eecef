import { Bucket } from '../bucket/bucket.js';
import type { Compression } from '../chunks/gzip.js';
import { Progress } from '../engine/progress.js';
import { Scheduler } from '../engine/scheduler.js';
import type { Format } from './format/format.js';

/** What a store works with. */
export interface StoreContext {
  scheduler: Scheduler;
  bucket: Bucket;
  progress: Progress;
  compression: Compression;
  format: Format;
  /** For a reader that comes back to the same content. */
  chunks?: {
    has(sha256: string): boolean;
    get(sha256: string): Uint8Array | undefined;
    put(sha256: string, bytes: Uint8Array): void;
  };
}
