import {
  CreateBucketCommand,
  GetBucketEncryptionCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  type BucketLocationConstraint,
} from '@aws-sdk/client-s3';
import { hasCode, S3lfsError } from '../support/errors.js';
import type { Backend, S3Connection } from './backend.js';
import { tooLarge, tooShort } from './object-errors.js';
import { clientFor } from './s3-client.js';
import { attempt, bodyOf, confirmed, encryptionOf, type Exchange } from './s3-exchange.js';
import { s3Multipart } from './s3-multipart.js';

export function s3Backend(connection: S3Connection): Backend {
  const client = clientFor(connection);
  const Bucket = connection.bucket;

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

  const reading = (key: string) => ({ connection, permission: 's3:GetObject', key });
  const isPastEnd = (error: unknown) => hasCode(error, 'rejected') && error.response?.status === 416;

  return {
    ...s3Multipart(connection),

    async createBucket(call) {
      const region = connection.region as BucketLocationConstraint | 'us-east-1' | 'auto';
      const CreateBucketConfiguration =
        region === 'us-east-1' || region === 'auto' ? undefined : { LocationConstraint: region };
      await attempt({ connection, permission: 's3:CreateBucket' }, call, (exchange) =>
        client.send(new CreateBucketCommand({ Bucket, CreateBucketConfiguration }), exchange),
      ).catch((error: unknown) => {
        if (!hasCode(error, 'rejected') || error.response?.name !== 'BucketAlreadyOwnedByYou') throw error;
      });
    },

    defaultEncryption: (call) =>
      attempt({ connection, permission: 's3:GetEncryptionConfiguration' }, call, async (exchange) => {
        const response = await client.send(new GetBucketEncryptionCommand({ Bucket }), exchange);
        const [rule] = response.ServerSideEncryptionConfiguration?.Rules ?? [];
        return rule?.ApplyServerSideEncryptionByDefault?.SSEAlgorithm;
      }),

    put: (Key, body, encryption, call) =>
      attempt({ connection, permission: 's3:PutObject', key: Key }, call, async (exchange) => {
        const command = new PutObjectCommand({
          Bucket,
          Key,
          ...bodyOf(body, exchange),
          ...encryptionOf(encryption),
        });
        const response = await client.send(command, exchange);
        confirmed(response.ETag);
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
      attempt({ connection, permission: 's3:ListBucket' }, call, async (exchange) => {
        const page = await client.send(
          new ListObjectsV2Command({ Bucket, Prefix, ContinuationToken }),
          exchange,
        );
        const objects = (page.Contents ?? []).map(({ Key = '', Size = 0 }) => ({ key: Key, size: Size }));
        return { objects, next: page.IsTruncated ? page.NextContinuationToken : undefined };
      }),
  };
}
