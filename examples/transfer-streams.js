// Compresses a file on its way up, when its length is not yet known, and expands it on its way down.
//
//   node examples/transfer-streams.js BUCKET FILE COPY
//
// Credentials, and any AWS_ENDPOINT_URL, come from the environment.
import { createReadStream, createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import { TransferManager } from 's3lfs/transfer';

const [bucket, file, copy] = process.argv.slice(2);
const manager = new TransferManager({ bucket });
const key = 'example.gz';

try {
  const parameters = { ContentType: 'application/gzip' };
  await pipeline(createReadStream(file), createGzip(), (body) =>
    manager.uploadStream({ key, body, parameters }),
  );

  const destination = createGunzip();
  const [{ size }] = await Promise.all([
    manager.downloadStream({ key, destination }),
    pipeline(destination, createWriteStream(copy)),
  ]);
  console.log(`The bucket holds ${size} bytes`);
} finally {
  await manager.close();
}
