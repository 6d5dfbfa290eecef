import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import type { Failure } from '../../clone/session/events.js';
import { forEachLimited } from '../../support/async.js';
import { groupBy } from '../../support/collections.js';
import { hasCode, misuse, S3lfsError } from '../../support/errors.js';
import { decodeText } from '../../support/text.js';
import { count } from '../../support/units.js';
import type { Cli } from '../cli.js';
import type { CommonFlags } from '../run-command.js';
import { formatUrl, parseUrl } from './url.js';
import { failureOf, withManager } from './with-manager.js';

const PARALLEL_CHECKS = 32;

export function addRm(cli: Cli): void {
  cli
    .command('rm [urls...]', 'delete objects, each named in full', [
      's3 rm s3://my-bucket/old.bin',
      's3 rm --force --file urls.txt',
    ])
    .option('-f, --force', 'do not check that each exists')
    .option('--file <list>', 'also the URLs in this file, one a line; - is stdin')
    .action((given: string[], flags: CommonFlags & { force?: boolean; file?: string }) =>
      withManager(cli, flags, async ({ manager, signal }) => {
        if (given.length === 0 && flags.file === undefined)
          throw misuse('nothing to delete', 'give a URL, or --file LIST');
        const urls = new Set([...given, ...(await readList(flags.file))].map((url) => parseUrl(url, 'key')));
        const result = { deleted: 0, failures: [] as Failure[] };
        await forEachLimited(flags.force ? [] : [...urls], PARALLEL_CHECKS, async (url) => {
          try {
            await manager.head({ ...url, signal, validateChecksums: false });
          } catch (error) {
            if (!hasCode(error, 'not-found', 'denied')) throw error;
            const missing = new S3lfsError('not-found', 'there is no such object', {
              hint: 'with --force, that is no error',
            });
            result.failures.push(
              failureOf(formatUrl(url.bucket, url.key), error.code === 'denied' ? error : missing),
            );
            urls.delete(url);
          }
        });
        for (const [bucket, group] of groupBy(urls, (url) => url.bucket)) {
          const { deleted, errors } = await manager.delete({
            bucket,
            keys: group.map(({ key }) => key),
            signal,
          });
          result.deleted += deleted;
          for (const { key, error } of errors) result.failures.push(failureOf(formatUrl(bucket, key), error));
        }
        return [result, { summary: `Deleted ${count(result.deleted, 'object')}` }];
      }),
    );
}

async function readList(file: string | undefined): Promise<string[]> {
  if (file === undefined) return [];
  const text = decodeText(await (file === '-' ? buffer(process.stdin) : readFile(file)));
  return text.split(/\r\n?|\n/).filter((line) => line.trim() !== '');
}
