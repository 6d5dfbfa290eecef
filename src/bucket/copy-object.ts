import { forEachLimited } from '../support/async.js';
import { MiB } from '../support/units.js';
import type { Bucket } from './bucket.js';
import { MAX_PARTS, MultipartUpload } from './multipart-upload.js';
import { rangesOf } from './ranges-of.js';

/** A store says nothing while it copies, so one request must stay well within the timeout. */
const MIN_PART_SIZE = 256 * MiB;
const PARALLEL_PARTS = 8;

/** Copies an object of `size` bytes within the bucket. No content crosses the network. */
export async function copyObject(bucket: Bucket, from: string, to: string, size: number): Promise<void> {
  if (size <= MIN_PART_SIZE) return bucket.copy(from, to);
  const ranges = rangesOf(size, Math.max(MIN_PART_SIZE, Math.ceil(size / MAX_PARTS)));
  const upload = await MultipartUpload.start(bucket, to, false);
  try {
    await forEachLimited(ranges.entries(), PARALLEL_PARTS, ([index, range]) =>
      upload.copy(index + 1, { key: from, ...range }),
    );
    await upload.complete();
  } catch (error) {
    await upload.abort();
    throw error;
  }
}
