// Uploads a folder and downloads it to another, with a log line for each step. Ctrl-C cancels.
//
//   node examples/transfer-files.js BUCKET FOLDER COPY
//
// Credentials, and any AWS_ENDPOINT_URL, come from the environment.
import { loggingListener, TransferManager } from 's3lfs/transfer';

const [bucket, folder, copy] = process.argv.slice(2);
const manager = new TransferManager({ bucket, listeners: [loggingListener(console.error)] });

try {
  const upload = manager.uploadDirectory({ directory: folder, prefix: 'example', onFailure: 'continue' });
  process.once('SIGINT', () => upload.cancel());
  for (const { key, error } of (await upload).errors) console.error(`${key}: ${error.message}`);

  const { transferred, bytes } = await manager.downloadDirectory({ prefix: 'example', directory: copy });
  console.log(`Copied ${transferred} files, ${bytes} bytes`);
} finally {
  await manager.close();
}
