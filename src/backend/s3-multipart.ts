import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CopyObjectCommand,
  CreateMultipartUploadCommand,
  UploadPartCommand,
  UploadPartCopyCommand,
} from '@aws-sdk/client-s3';
import type { Multipart, S3Connection } from './backend.js';
import { clientFor } from './s3-client.js';
import { attempt, bodyOf, confirmed, encryptionOf } from './s3-exchange.js';

export function s3Multipart(connection: S3Connection): Multipart {
  const client = clientFor(connection);
  const Bucket = connection.bucket;
  const writing = (key: string) => ({ connection, permission: 's3:PutObject', key });
  const sourceOf = (key: string) => `${Bucket}/${key.split('/').map(encodeURIComponent).join('/')}`;

  return {
    copy: (from, Key, encryption, call) =>
      attempt(writing(from), call, async (exchange) => {
        const command = new CopyObjectCommand({
          Bucket,
          Key,
          CopySource: sourceOf(from),
          ...encryptionOf(encryption),
        });
        confirmed((await client.send(command, exchange)).CopyObjectResult?.ETag);
      }),

    createUpload: (Key, encryption, call) =>
      attempt(writing(Key), call, async (exchange) => {
        const command = new CreateMultipartUploadCommand({ Bucket, Key, ...encryptionOf(encryption) });
        return confirmed((await client.send(command, exchange)).UploadId);
      }),

    putPart: (Key, { upload: UploadId, number: PartNumber }, body, call) =>
      attempt(writing(Key), call, async (exchange) => {
        const command = new UploadPartCommand({
          Bucket,
          Key,
          UploadId,
          PartNumber,
          ...bodyOf(body, exchange),
        });
        return confirmed((await client.send(command, exchange)).ETag);
      }),

    copyPart: (Key, { upload: UploadId, number: PartNumber }, { key, start, length }, call) =>
      attempt(writing(key), call, async (exchange) => {
        const source = { CopySource: sourceOf(key), CopySourceRange: `bytes=${start}-${start + length - 1}` };
        const command = new UploadPartCopyCommand({ Bucket, Key, UploadId, PartNumber, ...source });
        return confirmed((await client.send(command, exchange)).CopyPartResult?.ETag);
      }),

    completeUpload: (Key, UploadId, tags, call) =>
      attempt(writing(Key), call, async (exchange) => {
        const Parts = tags.map((ETag, index) => ({ ETag, PartNumber: index + 1 }));
        const command = new CompleteMultipartUploadCommand({
          Bucket,
          Key,
          UploadId,
          MultipartUpload: { Parts },
        });
        // Ceph sends an empty ETag here. An error inside a 200 has none at all.
        confirmed((await client.send(command, exchange)).ETag);
      }),

    abortUpload: (Key, UploadId, call) =>
      attempt({ ...writing(Key), permission: 's3:AbortMultipartUpload' }, call, async (exchange) => {
        await client.send(new AbortMultipartUploadCommand({ Bucket, Key, UploadId }), exchange);
      }),
  };
}
