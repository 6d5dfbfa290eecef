import type { Bucket } from '../../transfer/bucket.js';
import type { Compression } from '../../transfer/codec.js';
import type { Progress } from '../../transfer/progress.js';
import type { Scheduler } from '../../transfer/scheduler.js';
import type { Catalog } from './catalog.js';
import type { Journal } from './journal.js';
import type { Samples } from './samples.js';

/** What uploads and downloads in the packed layout work with. */
export interface Parts {
  scheduler: Scheduler;
  bucket: Bucket;
  progress: Progress;
  compression: Compression;
  catalog: Catalog;
  samples: Samples;
  journal: Journal;
}
