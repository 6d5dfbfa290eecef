import { createWriteStream, statSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Written } from '../backend/backend.js';
import { MAX_PARTS, MultipartUpload } from '../bucket/multipart-upload.js';
import { ObjectWriter } from '../bucket/object-writer.js';
import { rangesOf } from '../bucket/ranges-of.js';
import { sharedBuffers } from '../engine/engine.js';
import { forEachLimited, unlessAborted } from '../support/async.js';
import { changedWhileRead, hasCode, misuse } from '../support/errors.js';
import { ifExists, statKeyOf } from '../support/files.js';
import { MiB } from '../support/units.js';
import { MAX_REQUEST_SIZE } from './check-options.js';
import { publicError, UploadFailedError } from './errors.js';
import type { ObjectRequest } from './options.js';
import { partsInMemory, type Work } from './work.js';

export interface UploadFileRequest extends ObjectRequest {
  file: string;
}

export interface UploadStreamRequest extends ObjectRequest {
  body: AsyncIterable<Uint8Array | string>;
  /** If it is known. It sets the part size, and a stream of another length fails. */
  size?: number;
}

export interface UploadResult {
  key: string;
  size: number;
  etag?: string;
  versionId?: string;
  /** The bytes that `resume` did not have to send. */
  resumedBytes: number;
}

const MIN_PART_SIZE = 5 * MiB;

export async function uploadFile(work: Work, { key, file }: UploadFileRequest): Promise<UploadResult> {
  const { job, bucket, settings } = work;
  const stats = ifExists(() => statSync(file, { bigint: true }));
  if (!stats?.isFile())
    throw misuse(`${file} ${stats ? 'is not a regular file' : 'does not exist'}`, 'name a file to upload');
  const size = Number(stats.size);
  const partSize = partSizeFor(work, size);
  const isSingle = settings.multipart === false || size <= (settings.multipartThreshold ?? partSize);
  if ((isSingle ? size : partSize) > MAX_REQUEST_SIZE) {
    throw misuse(
      `${file} is too large`,
      'one request takes up to 5 GiB, and an upload up to 10,000 such parts',
    );
  }
  const requireUnchanged = () => {
    if (statKeyOf(statSync(file, { bigint: true })) !== statKeyOf(stats)) throw changedWhileRead();
  };
  let upload: MultipartUpload | undefined;
  job.start(size);
  try {
    if (isSingle) {
      const body = { file, start: 0, length: size };
      const written = await job.progress.follow(size, size, (counter) => bucket.put(key, body, counter));
      requireUnchanged();
      return resultOf(key, size, written);
    }
    const started = (upload = await MultipartUpload.start(bucket, key, settings.resume ?? false));
    await forEachLimited(rangesOf(size, partSize).entries(), job.scheduler.workers, ([index, range]) =>
      job.progress.follow(range.length, range.length, (counter) =>
        started.send(index + 1, { file, ...range }, counter),
      ),
    );
    requireUnchanged();
    return resultOf(key, size, await upload.complete(), upload);
  } catch (error) {
    throw await giveUp(work, key, error, upload);
  }
}

export async function uploadStream(work: Work, request: UploadStreamRequest): Promise<UploadResult> {
  const { job, bucket, settings } = work;
  const { key } = request;
  if (settings.multipart === false) return uploadSpooled(work, request);
  const partSize = partSizeFor(work, request.size ?? 0);
  const buffers = sharedBuffers(partsInMemory(work, partSize), partSize);
  job.start(request.size);
  const writer = new ObjectWriter(
    { bucket, progress: job.progress, buffers, resume: settings.resume ?? false },
    key,
  );
  let size = 0;
  try {
    for await (const bytes of bytesOf(work, request)) {
      await writer.write(bytes, bytes.length);
      size += bytes.length;
    }
    return resultOf(key, size, await writer.finish(), await writer.settle());
  } catch (error) {
    throw await giveUp(work, key, error, await writer.settle());
  }
}

/** One request needs the length beforehand, so the stream goes through a temporary file. */
async function uploadSpooled(work: Work, request: UploadStreamRequest): Promise<UploadResult> {
  const { key } = request;
  const folder = await mkdtemp(join(tmpdir(), 's3lfs-'));
  try {
    const file = join(folder, 'stream');
    await pipeline(bytesOf(work, request), createWriteStream(file)).catch((error: unknown) => {
      throw new UploadFailedError(key, error);
    });
    return await uploadFile(work, { key, file });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function* bytesOf({ job }: Work, { body, size }: UploadStreamRequest): AsyncGenerator<Uint8Array> {
  const iterator = body[Symbol.asyncIterator]();
  let count = 0;
  try {
    for (let next; !(next = await unlessAborted(iterator.next(), job.scheduler.signal)).done;) {
      const bytes = typeof next.value === 'string' ? Buffer.from(next.value) : next.value;
      if ((count += bytes.length) > (size ?? count)) break;
      yield bytes;
    }
    if (count !== (size ?? count))
      throw misuse(`the stream does not have ${size ?? 0} bytes`, 'correct `size`, or leave it out');
  } finally {
    // Not awaited, since a source that has stalled would never answer.
    iterator.return?.().catch(() => undefined);
  }
}

function partSizeFor({ settings }: Work, size: number): number {
  return Math.max(settings.partSize, MIN_PART_SIZE, Math.ceil(size / MAX_PARTS / MiB) * MiB);
}

function resultOf(
  key: string,
  size: number,
  { etag, versionId }: Written,
  upload?: MultipartUpload,
): UploadResult {
  return { key, size, etag, versionId, resumedBytes: upload?.resumedBytes ?? 0 };
}

async function giveUp({ settings }: Work, key: string, cause: unknown, upload?: MultipartUpload) {
  const isGone = !upload || (!settings.resume && (await upload.abort()));
  const parts = [...(upload?.failures ?? [])]
    .filter(([, error]) => !hasCode(error, 'cancelled'))
    .map(([part, error]) => ({ part, error: publicError(error) }));
  return new UploadFailedError(
    key,
    cause,
    parts.sort((a, b) => a.part - b.part),
    isGone ? undefined : upload.id,
  );
}
