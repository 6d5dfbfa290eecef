import {
  CreateBucketCommand,
  GetBucketEncryptionCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  type BucketLocationConstraint,
} from '@aws-sdk/client-s3';
import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { hasCode, S3lfsError } from '../support/errors.js';
import { KiB } from '../support/units.js';
import type { Backend, Call, S3Connection } from './backend.js';
import { tooLarge, tooShort } from './object-errors.js';
import { clientFor } from './s3-client.js';
import { translateError, type Attempted } from './s3-errors.js';

const SLICE = 256 * KiB;

interface Exchange {
  abortSignal: AbortSignal;
  /** Reports bytes as they move, which also shows that the request has not stalled. */
  moved: (count: number) => void;
}

export function s3Backend(connection: S3Connection): Backend {
  const client = clientFor(connection);
  const Bucket = connection.bucket;

  /** Runs one request under a watchdog that, unlike the SDK's timeouts, covers both bodies. */
  async function attempt<T>(
    what: Attempted,
    call: Call,
    send: (exchange: Exchange) => Promise<T>,
  ): Promise<T> {
    const controller = new AbortController();
    const cancel = () => controller.abort(call.signal.reason);
    const watchdog = setTimeout(() => {
      controller.abort(new S3lfsError('transient', `no data moved for ${connection.timeoutMs / 1000} s`));
    }, connection.timeoutMs);
    let total = 0;
    const moved = (count: number) => {
      watchdog.refresh();
      call.onBytes?.((total += count));
    };
    call.signal.addEventListener('abort', cancel);
    try {
      call.signal.throwIfAborted();
      return await send({ abortSignal: controller.signal, moved });
    } catch (error) {
      const cause: unknown = controller.signal.aborted ? controller.signal.reason : error;
      // A refused upload may still be sending from a buffer that the caller is about to reuse.
      controller.abort();
      throw translateError(cause, what, connection);
    } finally {
      clearTimeout(watchdog);
      call.signal.removeEventListener('abort', cancel);
    }
  }

  async function download(Key: string, Range: string | undefined, exchange: Exchange) {
    const response = await client.send(new GetObjectCommand({ Bucket, Key, Range }), exchange);
    const body = response.Body as AsyncIterable<Buffer>;
    const read = async (take: (bytes: Buffer) => void) => {
      for await (const bytes of body) {
        exchange.moved(bytes.length);
        take(bytes);
      }
    };
    const [, first, total] = /^bytes (\d+)-\d+\/(\d+)/.exec(response.ContentRange ?? '') ?? [];
    return { read, start: Number(first ?? 0), size: Number(total ?? response.ContentLength) };
  }

  const reading = (key: string) => ({ permission: 's3:GetObject', key });
  const isPastEnd = (error: unknown) => hasCode(error, 'rejected') && error.response?.status === 416;

  return {
    async createBucket(call) {
      const region = connection.region as BucketLocationConstraint | 'us-east-1' | 'auto';
      const CreateBucketConfiguration =
        region === 'us-east-1' || region === 'auto' ? undefined : { LocationConstraint: region };
      await attempt({ permission: 's3:CreateBucket' }, call, (exchange) =>
        client.send(new CreateBucketCommand({ Bucket, CreateBucketConfiguration }), exchange),
      ).catch((error: unknown) => {
        if (!hasCode(error, 'rejected') || error.response?.name !== 'BucketAlreadyOwnedByYou') throw error;
      });
    },

    defaultEncryption: (call) =>
      attempt({ permission: 's3:GetEncryptionConfiguration' }, call, async (exchange) => {
        const response = await client.send(new GetBucketEncryptionCommand({ Bucket }), exchange);
        const [rule] = response.ServerSideEncryptionConfiguration?.Rules ?? [];
        return rule?.ApplyServerSideEncryptionByDefault?.SSEAlgorithm;
      }),

    put: (Key, body, encryption, call) =>
      attempt({ permission: 's3:PutObject', key: Key }, call, async (exchange) => {
        const command = new PutObjectCommand({
          Bucket,
          Key,
          Body:
            body.length <= SLICE
              ? Buffer.from(body)
              : Readable.from(slices(body, exchange), { highWaterMark: 1 }),
          ContentLength: body.length,
          ContentMD5: createHash('md5').update(body).digest('base64'),
          ServerSideEncryption: encryption?.algorithm,
          SSEKMSKeyId: encryption?.keyId,
        });
        const response = await client.send(command, exchange);
        // A proxy's sign-in page, or an error inside a 200, has no ETag.
        if (!response.ETag) throw new S3lfsError('transient', 'the store did not confirm the upload');
        return response.ServerSideEncryption;
      }),

    get: (key, limit, call) =>
      attempt(reading(key), call, async (exchange) => {
        const parts: Buffer[] = [];
        let length = 0;
        const { read } = await download(key, undefined, exchange);
        await read((bytes) => {
          if ((length += bytes.length) > limit) throw tooLarge(key);
          parts.push(bytes);
        });
        return Buffer.concat(parts);
      }),

    getRange: (key, start, into, call) =>
      attempt(reading(key), call, async (exchange) => {
        const response = await download(key, `bytes=${start}-${start + into.length - 1}`, exchange);
        if (response.size < start + into.length) throw tooShort(key);
        const wrongRange = () =>
          new S3lfsError('transient', 'the store sent other bytes than those asked for');
        if (response.start !== start) throw wrongRange();
        let length = 0;
        await response.read((bytes) => {
          if (length + bytes.length > into.length) throw wrongRange();
          into.set(bytes, length);
          length += bytes.length;
        });
        if (length < into.length) throw wrongRange();
      }).catch((error: unknown) => {
        throw isPastEnd(error) ? tooShort(key) : error;
      }),

    // A one-byte GET, because the answer to a HEAD has no body to tell a wrong key from wrong credentials.
    size: (key, call) =>
      attempt(reading(key), call, async (exchange) => {
        const { read, size } = await download(key, 'bytes=0-0', exchange);
        await read(() => undefined);
        return size;
      }).catch((error: unknown) => {
        if (isPastEnd(error)) return 0;
        throw error;
      }),

    list: (Prefix, ContinuationToken, call) =>
      attempt({ permission: 's3:ListBucket' }, call, async (exchange) => {
        const page = await client.send(
          new ListObjectsV2Command({ Bucket, Prefix, ContinuationToken }),
          exchange,
        );
        const objects = (page.Contents ?? []).map(({ Key = '', Size = 0 }) => ({ key: Key, size: Size }));
        return { objects, next: page.IsTruncated ? page.NextContinuationToken : undefined };
      }),
  };
}

function* slices(body: Uint8Array, exchange: Exchange): Generator<Buffer> {
  for (let start = 0; start < body.length; start += SLICE) {
    const length = Math.min(SLICE, body.length - start);
    yield Buffer.from(body.buffer, body.byteOffset + start, length);
    exchange.moved(length);
  }
}
