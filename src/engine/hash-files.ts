import { batches, totalSize, zip } from '../support/collections.js';
import { fromErrorData, type S3lfsError } from '../support/errors.js';
import { KiB } from '../support/units.js';
import { BUFFER_SIZE } from './engine.js';
import type { Progress } from './progress.js';
import type { Scheduler } from './scheduler.js';
import type { Hashed } from './tasks/hash.js';

/** Opening a file costs about as much as hashing this many bytes of it. */
export const FILE_WEIGHT = 16 * KiB;

/** Hashes files on all threads, many small ones to a task. A file that cannot be read gets its error. */
export async function hashFiles<T extends { file: string; size: number }>(
  scheduler: Scheduler,
  items: T[],
  { progress, withChecksum }: { progress?: Progress; withChecksum?: boolean } = {},
): Promise<Map<T, Hashed | S3lfsError>> {
  const results = new Map<T, Hashed | S3lfsError>();
  const weightOf = (item: T) => item.size + FILE_WEIGHT;
  await Promise.all(
    batches(items, BUFFER_SIZE, weightOf).map(async (batch) => {
      const bytes = totalSize(batch);
      const files = batch.map((item) => item.file);
      const run = (counter?: BigInt64Array) =>
        scheduler.run('hash', { files, counter, withChecksum }, bytes, files.length);
      const hashed = await (progress ? progress.follow(bytes, bytes, run) : run());
      for (const [item, result] of zip(batch, hashed)) {
        results.set(item, 'code' in result ? fromErrorData(result) : result);
      }
    }),
  );
  return results;
}
