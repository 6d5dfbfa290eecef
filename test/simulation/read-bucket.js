// Run under `s3lfs serve`: prints each key of a revision with the hash of what it reads, or with "unread".
import { GetObjectCommand, ListObjectsV2Command, S3Client } from '@aws-sdk/client-s3';
import { sha256 } from '../support/data.js';

const [Bucket, Prefix] = ['repo', `${process.argv[2]}/`];
const client = new S3Client({ maxAttempts: 1 });
const { Contents = [] } = await client.send(new ListObjectsV2Command({ Bucket, Prefix }));
for (const { Key } of Contents) {
  const hash = await client
    .send(new GetObjectCommand({ Bucket, Key }))
    .then(async ({ Body }) => sha256(await Body.transformToByteArray()))
    .catch(() => 'unread');
  console.log(`read ${Key.slice(Prefix.length)} ${hash}`);
}
