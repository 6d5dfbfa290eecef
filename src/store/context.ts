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
}
