import { forEachLimited } from '../support/async.js';
import { MiB } from '../support/units.js';
import type { Bucket } from './bucket.js';

/** A store says nothing while it copies, so one request must stay well within the timeout. */
const MIN_PART_SIZE = 256 * MiB;
const MAX_PARTS = 10_000;
const PARALLEL_PARTS = 8;

/** Copies an object of `size` bytes within the bucket. No content crosses the network. */
export async function copyObject(bucket: Bucket, from: string, to: string, size: number): Promise<void> {
  if (size <= MIN_PART_SIZE) return bucket.copy(from, to);
  const partSize = Math.max(MIN_PART_SIZE, Math.ceil(size / MAX_PARTS));
  const upload = await bucket.createUpload(to);
  try {
    const tags = Array.from({ length: Math.ceil(size / partSize) }, () => '');
    await forEachLimited(tags.keys(), PARALLEL_PARTS, async (index) => {
      const start = index * partSize;
      tags[index] = await bucket.copyPart(
        to,
        { upload, number: index + 1 },
        { key: from, start, length: Math.min(partSize, size - start) },
      );
    });
    await bucket.completeUpload(to, upload, tags);
  } catch (error) {
    await bucket.abortUpload(to, upload);
    throw error;
  }
}
