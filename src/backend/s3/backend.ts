import {
  type BucketLocationConstraint,
  CreateBucketCommand,
  DeleteBucketCommand,
  DeleteObjectCommand,
  DeleteObjectsCommand,
  GetBucketEncryptionCommand,
  GetBucketVersioningCommand,
  ListBucketsCommand,
  ListObjectsV2Command,
  ListObjectVersionsCommand,
  PutObjectCommand,
} from '@aws-sdk/client-s3';
import { createHash } from 'node:crypto';
import { hasCode, ignoring } from '../../support/errors.js';
import type { Backend, Call, S3Connection } from '../backend.js';
import { clientFor } from './client.js';
import { notEmpty } from './errors.js';
import { confirmed, Exchange } from './exchange.js';
import { withHeaders } from './middleware.js';
import { decodeKey, s3Multipart } from './multipart.js';
import { s3Reader, type S3Reader } from './reader.js';

/** A backend, and what only S3 has. */
export interface S3Backend extends Backend, S3Reader {
  listBuckets(call: Call): Promise<{ name: string; created?: Date }[]>;
  deleteBucket(call: Call): Promise<void>;
}

export function s3Backend(connection: S3Connection): S3Backend {
  const client = clientFor(connection);
  const Bucket = connection.bucket;

  /** False also where the store has no versions, or does not show them. */
  const hasVersions = (call: Call) =>
    Exchange.run({ connection, permission: 's3:ListBucketVersions' }, call, async ({ options }) => {
      const { Versions = [], IsTruncated } = await client.send(
        new ListObjectVersionsCommand({ Bucket }),
        options,
      );
      return Versions.length > 0 || IsTruncated === true;
    }).catch((error: unknown) => {
      if (hasCode(error, 'rejected', 'denied')) return false;
      throw error;
    });

  const backend: S3Backend = {
    ...s3Multipart(connection),
    ...s3Reader(connection),

    async createBucket(call) {
      const region = (await client.config.region()) as BucketLocationConstraint | 'us-east-1' | 'auto';
      const CreateBucketConfiguration =
        region === 'us-east-1' || region === 'auto' ? undefined : { LocationConstraint: region };
      await Exchange.run({ connection, permission: 's3:CreateBucket' }, call, ({ options, parameters }) =>
        client.send(new CreateBucketCommand({ ...parameters, Bucket, CreateBucketConfiguration }), options),
      ).catch(async (error: unknown) => {
        const name = hasCode(error, 'rejected') ? error.response?.name : undefined;
        // SeaweedFS says of the user's own bucket what AWS says of a stranger's.
        const mayList = () => backend.list({ prefix: '', delimiter: '/' }, call).then(Boolean, () => false);
        if (name !== 'BucketAlreadyOwnedByYou' && !(name === 'BucketAlreadyExists' && (await mayList())))
          throw error;
      });
    },

    // SeaweedFS would delete the objects with it.
    async deleteBucket(call) {
      const { objects } = await backend.list({ prefix: '' }, call);
      if (objects.length > 0 || (await hasVersions(call))) throw notEmpty(Bucket);
      await Exchange.run({ connection, permission: 's3:DeleteBucket' }, call, ({ options, parameters }) =>
        client.send(new DeleteBucketCommand({ ...parameters, Bucket }), options),
      );
    },

    isVersioned: (call) =>
      Exchange.run({ connection, permission: 's3:GetBucketVersioning' }, call, async ({ options }) => {
        const { Status } = await client.send(new GetBucketVersioningCommand({ Bucket }), options);
        return Status === 'Enabled' || Status === 'Suspended';
      }),

    listBuckets: (call) =>
      Exchange.run({ connection, permission: 's3:ListAllMyBuckets' }, call, async ({ options }) => {
        const buckets = [];
        let ContinuationToken: string | undefined;
        do {
          const page = await client.send(new ListBucketsCommand({ ContinuationToken }), options);
          buckets.push(...(page.Buckets ?? []));
          ({ ContinuationToken } = page);
        } while (ContinuationToken);
        return buckets.map(({ Name = '', CreationDate }) => ({ name: Name, created: CreationDate }));
      }),

    defaultEncryption: (call) =>
      Exchange.run({ connection, permission: 's3:GetEncryptionConfiguration' }, call, async ({ options }) => {
        const response = await client.send(new GetBucketEncryptionCommand({ Bucket }), options);
        const [rule] = response.ServerSideEncryptionConfiguration?.Rules ?? [];
        return rule?.ApplyServerSideEncryptionByDefault?.SSEAlgorithm;
      }),

    put: (Key, body, call) =>
      Exchange.run({ connection, permission: 's3:PutObject', key: Key }, call, async (exchange) => {
        const input = { ...exchange.parameters, Bucket, Key, ...(await exchange.bodyOf(body)) };
        const { ETag, VersionId, ServerSideEncryption } = await client.send(
          new PutObjectCommand(input),
          exchange.options,
        );
        return { etag: confirmed(ETag), versionId: VersionId, encryption: ServerSideEncryption };
      }),

    list: ({ prefix: Prefix, delimiter: Delimiter, page: ContinuationToken }, call) =>
      Exchange.run({ connection, permission: 's3:ListBucket' }, call, async ({ options, parameters }) => {
        let date = NaN;
        const command = withHeaders(
          new ListObjectsV2Command({
            ...parameters,
            Bucket,
            Prefix,
            Delimiter,
            ContinuationToken,
            EncodingType: 'url',
          }),
          { response: (headers) => (date = Date.parse(String(headers.date))) },
        );
        const page = await client.send(command, options);
        // An empty listing must be the store's own word, and not a proxy's page.
        confirmed(page.IsTruncated?.toString() ?? page.Name);
        return {
          objects: (page.Contents ?? []).map(({ Key, Size = 0, LastModified = new Date(), ETag }) => {
            return { key: decodeKey(Key, page), size: Size, modified: LastModified, etag: ETag };
          }),
          prefixes: (page.CommonPrefixes ?? []).map((common) => decodeKey(common.Prefix, page)),
          next: page.IsTruncated ? confirmed(page.NextContinuationToken) : undefined,
          now: new Date(date || Date.now()),
        };
      }),

    delete: (Key, call) =>
      Exchange.run(
        { connection, permission: 's3:DeleteObject', key: Key },
        call,
        async ({ options, parameters }) => {
          await client.send(new DeleteObjectCommand({ ...parameters, Bucket, Key }), options);
        },
      ).catch(ignoring('not-found')),

    deleteMany: (keys, call) =>
      Exchange.run({ connection, permission: 's3:DeleteObject' }, call, async ({ options, parameters }) => {
        // XML cannot carry control characters, and some parsers trim spaces, which would name another key.
        const Objects = keys.filter((key) => !/\p{Cc}|^\s|\s$/u.test(key)).map((Key) => ({ Key }));
        if (Objects.length === 0) return keys;
        const command = new DeleteObjectsCommand({ ...parameters, Bucket, Delete: { Objects } });
        const response = await client.send(withHeaders(command, { request: useMd5 }), options);
        const deleted = new Set(response.Deleted?.map(({ Key }) => Key));
        return keys.filter((key) => !deleted.has(key));
      }),
  };
  return backend;
}

/** Some stores refuse the CRC that the SDK insists on here, and others demand an MD5. */
function useMd5(headers: Record<string, unknown>, body: unknown): void {
  for (const name of Object.keys(headers))
    if (/^x-amz-(sdk-)?checksum-/i.test(name)) Reflect.deleteProperty(headers, name);
  headers['content-md5'] = createHash('md5').update(String(body)).digest('base64');
}
