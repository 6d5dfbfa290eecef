import { misuse } from '../../support/errors.js';
import { count } from '../../support/units.js';
import type { Cli } from '../cli.js';
import { printable, printablePath } from '../printable.js';
import type { CommonFlags } from '../run-command.js';
import { formatTime } from './buckets.js';
import { formatUrl, parseUrl } from './url.js';
import { withManager } from './with-manager.js';

export function addLsup(cli: Cli): void {
  cli
    .command('lsup <url>', 'list the unfinished multipart uploads whose keys start as the URL does', [
      's3 lsup s3://my-bucket',
    ])
    .action((url: string, flags: CommonFlags) =>
      withManager(cli, flags, async ({ manager, signal }) => {
        const { bucket, key: prefix } = parseUrl(url);
        const uploads = await manager.listUploads({ bucket, prefix, signal });
        const lines = uploads.map(
          ({ key, uploadId, started }) =>
            `${formatTime(started)}  ${printable(uploadId)}  ${printablePath(formatUrl(bucket, key))}`,
        );
        return [{ uploads }, { lines }];
      }),
    );
}

export function addRmup(cli: Cli): void {
  cli
    .command('rmup <url> [upload]', "abort an object's unfinished multipart upload", [
      's3 rmup s3://my-bucket/big.bin',
      's3 rmup --all s3://my-bucket',
    ])
    .option('--all', 'every upload whose key starts as the URL does')
    .action((url: string, id: string | undefined, flags: CommonFlags & { all?: boolean }) =>
      withManager(cli, flags, async ({ manager, signal }) => {
        const { bucket, key } = parseUrl(url, flags.all ? undefined : 'key');
        if (flags.all && id !== undefined) throw misuse('--all takes no upload id', 'give one or the other');
        const listed =
          id === undefined
            ? await manager.listUploads({ bucket, prefix: key, signal })
            : [{ key, uploadId: id }];
        const aborted = listed.filter((upload) => flags.all ?? upload.key === key);
        if (!flags.all && aborted.length !== 1) {
          const hint = '`s3lfs s3 lsup URL` lists them; name one by its id, or use --all';
          throw misuse(`${url} has ${count(aborted.length, 'unfinished upload')}`, hint);
        }
        for (const upload of aborted)
          await manager.abortUpload({ bucket, key: upload.key, uploadId: upload.uploadId, signal });
        return [{ aborted }, { summary: `Aborted ${count(aborted.length, 'upload')}` }];
      }),
    );
}
