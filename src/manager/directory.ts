import { isFatal } from '../bucket/requester.js';
import { forEachLimited } from '../support/async.js';
import { totalSize } from '../support/collections.js';
import { publicError } from './errors.js';
import type { Transfer } from './events.js';
import type { DirectoryRequest, ObjectRequest } from './options.js';
import type { Work } from './work.js';

export interface DirectoryResult {
  transferred: number;
  bytes: number;
  /** Links that were not followed, special files, folder markers, and what the filter left out. */
  skipped: number;
  failed: number;
  errors: { key: string; error: Error }[];
}

/** A file on either side. `path` is from the directory, with forward slashes. */
export interface Item {
  path: string;
  size: number;
  /** Why it cannot be transferred. */
  problem?: unknown;
}

export function asFolder(prefix = ''): string {
  return prefix === '' || prefix.endsWith('/') ? prefix : `${prefix}/`;
}

/** Runs a transfer for each item that passes the filter. */
export async function transferAll<R extends ObjectRequest>(
  { job }: Work,
  request: DirectoryRequest<R>,
  found: { items: Item[]; skipped: number },
  each: {
    request: (item: Item, common: ObjectRequest) => R;
    start: (request: R) => Transfer<R, { size: number }>;
  },
): Promise<DirectoryResult> {
  const { filter, onRequest, onFailure = 'stop', bucket, parameters, partSize, multipartThreshold } = request;
  const { multipart, downloadBy, checksumAlgorithm, validateChecksums, resume } = request;
  const inherited = {
    bucket,
    parameters,
    partSize,
    multipartThreshold,
    multipart,
    downloadBy,
    checksumAlgorithm,
    validateChecksums,
    resume,
  };
  const items = found.items.filter(({ path, size }) => filter?.(path, size) ?? true);
  const skipped = found.skipped + found.items.length - items.length;
  const result: DirectoryResult = { transferred: 0, bytes: 0, skipped, failed: 0, errors: [] };
  const running = new Set<{ cancel(): void }>();
  const cancelAll = () => running.forEach((transfer) => transfer.cancel());
  const { signal, workers } = job.scheduler;
  signal.addEventListener('abort', cancelAll);

  async function transferOne(item: Item, key: string): Promise<void> {
    if (item.problem !== undefined) throw publicError(item.problem);
    const proposed = each.request(item, { ...inherited, parameters: structuredClone(parameters), key });
    const transfer = each.start(onRequest?.(proposed) ?? proposed);
    running.add(transfer);
    const { size } = await job.progress
      .include(() => transfer.progress.bytes, transfer)
      .finally(() => running.delete(transfer));
    result.transferred++;
    result.bytes += size;
  }

  let reason: Error | undefined;
  job.start(totalSize(items));
  await forEachLimited(items, workers, async (item) => {
    signal.throwIfAborted();
    const key = asFolder(request.prefix) + item.path;
    await transferOne(item, key).catch((cause: unknown) => {
      const error = publicError(cause);
      if (onFailure === 'stop' || signal.aborted || isFatal(error.cause)) {
        // The files that this cancels fail too, and must not hide the reason.
        reason ??= error;
        cancelAll();
        throw reason;
      }
      result.failed = result.errors.push({ key, error });
    });
  });
  return result;
}
