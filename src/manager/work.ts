import { MiB } from '../support/units.js';
import type { Bucket } from '../bucket/bucket.js';
import type { Job } from './job.js';
import type { Defaults } from './options.js';

/** What the code of one call works with. */
export interface Work {
  job: Job;
  bucket: Bucket;
  settings: Defaults & { partSize: number };
}

/** The bytes that one stream may hold in memory, unless that is under two parts. */
const STREAM_MEMORY = 128 * MiB;

export function partsInMemory({ job }: Work, partSize: number): number {
  return Math.min(job.scheduler.workers, Math.max(2, Math.floor(STREAM_MEMORY / partSize)));
}
