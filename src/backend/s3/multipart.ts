import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CopyObjectCommand,
  CreateMultipartUploadCommand,
  ListMultipartUploadsCommand,
  ListPartsCommand,
  UploadPartCommand,
  UploadPartCopyCommand,
} from '@aws-sdk/client-s3';
import { unescape } from 'node:querystring';
import type { Call, Multipart, S3Connection, UnfinishedUpload } from '../backend.js';
import { clientFor } from './client.js';
import { confirmed, Exchange } from './exchange.js';

/** A key from a listing, which is URL-encoded only if the store says so. */
export function decodeKey(key: string | undefined = '', { EncodingType }: { EncodingType?: string }): string {
  return EncodingType === 'url' ? unescape(key.replaceAll('+', ' ')) : key;
}

function tagOf(etag: string, checksum?: string): string {
  return checksum === undefined ? etag : `${etag} ${checksum}`;
}

/** The other checksums are made of those of the parts, which this one cannot be. */
function typeOf({ checksum }: Call) {
  return checksum === 'CRC64NVME' ? { ChecksumType: 'FULL_OBJECT' as const } : {};
}

export function s3Multipart(connection: S3Connection): Multipart {
  const client = clientFor(connection);
  const Bucket = connection.bucket;
  const writing = (key: string) => ({ connection, permission: 's3:PutObject', key });
  const sourceOf = (key: string) => `${Bucket}/${key.split('/').map(encodeURIComponent).join('/')}`;

  return {
    copy: (from, Key, call) =>
      Exchange.run(writing(from), call, async ({ options, parameters }) => {
        const command = new CopyObjectCommand({ ...parameters, Bucket, Key, CopySource: sourceOf(from) });
        confirmed((await client.send(command, options)).CopyObjectResult?.ETag);
      }),

    createUpload: (Key, call) =>
      Exchange.run(writing(Key), call, async ({ options, parameters }) => {
        const command = new CreateMultipartUploadCommand({
          ...parameters,
          Bucket,
          Key,
          ...(call.checksum && { ChecksumAlgorithm: call.checksum }),
          ...typeOf(call),
        });
        return confirmed((await client.send(command, options)).UploadId);
      }),

    putPart: (Key, { upload: UploadId, number: PartNumber }, body, call) =>
      Exchange.run(writing(Key), call, async (exchange) => {
        const input = {
          ...exchange.parameters,
          Bucket,
          Key,
          UploadId,
          PartNumber,
          ...(await exchange.bodyOf(body)),
        };
        const { ETag } = await client.send(new UploadPartCommand(input), exchange.options);
        return tagOf(confirmed(ETag), call.checksum && exchange.checksum);
      }),

    copyPart: (Key, { upload: UploadId, number: PartNumber }, { key, start, length }, call) =>
      Exchange.run(writing(key), call, async ({ options }) => {
        const source = { CopySource: sourceOf(key), CopySourceRange: `bytes=${start}-${start + length - 1}` };
        const command = new UploadPartCopyCommand({ Bucket, Key, UploadId, PartNumber, ...source });
        return confirmed((await client.send(command, options)).CopyPartResult?.ETag);
      }),

    completeUpload: (Key, UploadId, tags, call) =>
      Exchange.run(writing(Key), call, async ({ options, parameters }) => {
        const partOf = ([ETag, checksum]: string[], index: number) => ({
          ETag,
          PartNumber: index + 1,
          ...(call.checksum && { [`Checksum${call.checksum}`]: checksum }),
        });
        const MultipartUpload = { Parts: tags.map((tag) => tag.split(' ')).map(partOf) };
        const command = new CompleteMultipartUploadCommand({
          ...parameters,
          ...typeOf(call),
          Bucket,
          Key,
          UploadId,
          MultipartUpload,
        });
        const { ETag, VersionId } = await client.send(command, options);
        // Ceph sends an empty ETag here. An error inside a 200 has none at all.
        return { etag: confirmed(ETag) || undefined, versionId: VersionId };
      }),

    abortUpload: (Key, UploadId, call) =>
      Exchange.run(
        { ...writing(Key), permission: 's3:AbortMultipartUpload' },
        call,
        async ({ options, parameters }) => {
          await client.send(
            new AbortMultipartUploadCommand({ ...parameters, Bucket, Key, UploadId }),
            options,
          );
        },
      ),

    listUploads: (Prefix, call) =>
      Exchange.run({ connection, permission: 's3:ListBucketMultipartUploads' }, call, async (exchange) => {
        const uploads: UnfinishedUpload[] = [];
        for (let after = {}; ;) {
          await exchange.moved(0);
          const command = new ListMultipartUploadsCommand({
            ...exchange.parameters,
            Bucket,
            Prefix,
            ...after,
          });
          const page = await client.send(command, exchange.options);
          for (const { Key, UploadId = '', Initiated = new Date() } of page.Uploads ?? [])
            uploads.push({ key: decodeKey(Key, page), uploadId: UploadId, started: Initiated });
          const next = { KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker };
          if (!page.IsTruncated || JSON.stringify(next) === JSON.stringify(after)) return uploads;
          after = next;
        }
      }),

    listParts: (Key, UploadId, call) =>
      Exchange.run({ ...writing(Key), permission: 's3:ListMultipartUploadParts' }, call, async (exchange) => {
        const tags = new Map<number, string>();
        for (let PartNumberMarker: string | undefined; ;) {
          await exchange.moved(0);
          const command = new ListPartsCommand({
            ...exchange.parameters,
            Bucket,
            Key,
            UploadId,
            PartNumberMarker,
          });
          const page = await client.send(command, exchange.options);
          for (const part of page.Parts ?? [])
            tags.set(
              part.PartNumber ?? 0,
              tagOf(part.ETag ?? '', call.checksum && part[`Checksum${call.checksum}`]),
            );
          if (!page.IsTruncated || page.NextPartNumberMarker === PartNumberMarker) return tags;
          PartNumberMarker = page.NextPartNumberMarker;
        }
      }),
  };
}
