import { once } from 'node:events';
import { PassThrough, type Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { validatorFor } from '../backend/checksum.js';
import type { Received, Selection, Take } from '../backend/reading.js';
import { unlessAborted } from '../support/async.js';
import { hasCode, toError } from '../support/errors.js';
import { DownloadPlan, type DownloadRequest, type DownloadResult } from './download-plan.js';
import { DownloadFailedError } from './errors.js';
import { partsInMemory, type Work } from './work.js';

export interface DownloadStreamRequest extends DownloadRequest {
  destination: Writable;
  /** Whether to end the destination, or on a failure to destroy it. True by default. */
  end?: boolean;
}

export async function downloadStream(work: Work, request: DownloadStreamRequest): Promise<DownloadResult> {
  const { job, settings } = work;
  const { key, destination, end = true } = request;
  const { signal } = job.scheduler;
  let failure: { cause: unknown } | undefined;
  const fail = (cause: unknown) => {
    failure ??= { cause };
    job.scheduler.stop(toError(cause));
  };
  const closed = () => fail(new Error('the destination was closed'));
  destination.on('error', fail).on('close', closed);
  try {
    const plan = await DownloadPlan.make(work, request);
    const validator = plan.checksum && (await validatorFor(key, plan.checksum));
    const drain = async (queue: AsyncIterable<Buffer>) => {
      for await (const bytes of queue) {
        validator?.update(bytes);
        if (!destination.write(bytes)) await once(destination, 'drain', { signal });
      }
    };
    if (destination.destroyed) closed();
    job.start(plan.size);
    let turn = Promise.resolve();
    const result = await plan.run(partsInMemory(work, settings.partSize), async (selection) => {
      const queue = new PassThrough({ writableHighWaterMark: settings.partSize + 1 });
      // Once one piece has failed, the others would wait for ever for their turn.
      const received = fetchInto(work, key, selection, queue).catch(fail);
      turn = turn.then(() => (signal.aborted ? undefined : drain(queue))).catch(fail);
      const [answer] = await Promise.all([received, turn]);
      if (!answer || signal.aborted) throw signal.reason;
      return answer;
    });
    await validator?.finish();
    destination.off('close', closed);
    if (end) await unlessAborted(finished(destination.end(), { readable: false }), signal);
    return result;
  } catch (thrown) {
    const cause = failure?.cause ?? thrown;
    if (hasCode(cause, 'checksum-mismatch')) job.corrupted(cause);
    throw hasCode(cause, 'checksum-mismatch', 'cancelled') ? cause : new DownloadFailedError(key, cause);
  } finally {
    destination.off('error', fail).off('close', closed);
  }
}

/** A retry asks for the same version again, and passes over the bytes that are already in the queue. */
async function fetchInto(
  { job, bucket }: Work,
  key: string,
  selection: Selection,
  queue: PassThrough,
): Promise<Received> {
  const { signal } = job.scheduler;
  let { etag } = selection;
  let next = 0;
  const take: Take = (bytes, position, current) => {
    etag ??= current;
    const fresh = bytes.subarray(Math.max(0, next - position));
    next = Math.max(next, position + bytes.length);
    return fresh.length === 0 || queue.write(fresh)
      ? undefined
      : once(queue, 'drain', { signal }).then(() => undefined);
  };
  const { prefix, parameters, requester } = bucket;
  try {
    return await job.progress.count((counter) =>
      requester.askS3((backend, call) => backend.read(prefix + key, { ...selection, etag }, take, call), {
        counter,
        parameters,
      }),
    );
  } finally {
    queue.end();
  }
}
