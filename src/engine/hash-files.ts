import { needsReadChecksum } from '../chunks/read-checksum.js';
import { batches, sum, totalSize, zip } from '../support/collections.js';
import { fromErrorData, type S3lfsError } from '../support/errors.js';
import { KiB } from '../support/units.js';
import { BUFFER_SIZE, sharedBuffer } from './engine.js';
import type { Progress } from './progress.js';
import type { Scheduler } from './scheduler.js';
import type { Hashed } from './tasks/hash.js';

/** Opening a file costs about as much as hashing this many bytes of it. */
export const FILE_WEIGHT = 16 * KiB;

/** Hashes files on all threads, many small ones to a task. A file that cannot be read gets its error. `withChecksum` is for an upload, which reads a large file again. */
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
      const sizes = batch.map(({ size }) => (withChecksum && !needsReadChecksum(size) ? size : 0));
      const kept = sizes.some(Boolean) ? { buffer: sharedBuffer(sum(sizes, Number)), sizes } : undefined;
      const run = (counter?: BigInt64Array) =>
        scheduler.run('hash', { files, counter, withChecksum, kept }, bytes, files.length);
      const hashed = await (progress ? progress.follow(bytes, bytes, run) : run());
      let used = 0;
      for (const [index, [item, result]] of zip(batch, hashed).entries()) {
        const room = kept?.buffer.subarray(used, (used += sizes[index] ?? 0));
        if (!('code' in result) && room?.length === result.size) result.bytes = room;
        results.set(item, 'code' in result ? fromErrorData(result) : result);
      }
    }),
  );
  return results;
}
