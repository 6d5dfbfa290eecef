import { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { sharedBuffers } from '../../engine/engine.js';
import { Progress } from '../../engine/progress.js';
import { checkedWhole } from '../../support/checked-whole.js';
import { getOrSet, totalSize } from '../../support/collections.js';
import { hasCode, S3lfsError } from '../../support/errors.js';
import { ResourcePool, semaphore } from '../../support/resource-pool.js';
import type { Content } from '../content.js';
import type { StoreContext } from '../context.js';
import { badCopy } from '../errors.js';
import { assetKey } from './keys.js';
import { findAnywhere, isNested } from './objects.js';
import { decoded, readObjects, readStored } from './read.js';
import { writeObject } from './write.js';

/** Copies versions in the form that they have, and reads each back. Gives those that failed. */
export async function copyPlain<C extends Content>(
  from: StoreContext,
  to: StoreContext,
  contents: C[],
): Promise<Map<C, S3lfsError>> {
  const count = Math.ceil(to.scheduler.workers / 2);
  const [writers, buffers] = [semaphore(() => count), sharedBuffers(count)];
  const uncounted = { ...to, progress: new Progress() };

  async function copyOne({ sha256, plain = [] }: Content): Promise<void> {
    const stored = await findAnywhere(from.bucket, sha256, plain);
    const size = totalSize(stored.objects);
    const [key, suffix] = [assetKey(sha256, plain[0] ?? ''), stored.isGzip ? '.gz' : ''];
    to.progress.total += size;
    await writers.use(() =>
      writeObject(to, buffers, { key: key + suffix, size }, async (writer) => {
        async function* written() {
          for await (const bytes of readObjects({ ...from, progress: uncounted.progress }, stored, 0)) {
            await writer.write(bytes, bytes.length);
            yield bytes;
          }
        }
        await readThrough(decoded(stored, written()), sha256);
      }),
    );
    try {
      await readThrough(
        readStored(uncounted, { key, isGzip: stored.isGzip, objects: [{ suffix, size }] }),
        sha256,
      );
    } catch (error) {
      // The next run would take the object's name for proof.
      await to.bucket.requester.tryAfterStop(
        (backend, call) => backend.delete(to.bucket.prefix + key + suffix, call),
        {},
      );
      throw hasCode(error, 'corrupt', 'not-found') ? badCopy(error) : error;
    }
  }

  // One content's paths take turns, since storing one may replace another that is being read back.
  const queues = new Map<string, ResourcePool<number>>();
  const errors = await to.scheduler.each(contents, (content) =>
    getOrSet(queues, content.sha256, () => semaphore(() => 1)).use(() => copyOne(content)),
  );
  for (const [content, error] of errors)
    if (!from.scheduler.signal.aborted && (await isNested(to.bucket, content, error))) errors.delete(content);
  return errors;
}

async function readThrough(pieces: AsyncIterable<Uint8Array>, sha256: string): Promise<void> {
  await finished(Readable.from(checkedWhole(pieces, sha256)).resume());
}
