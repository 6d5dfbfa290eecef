import type { Failure } from '../../clone/session/events.js';
import { hasCode } from '../../support/errors.js';
import { count } from '../../support/units.js';
import type { ListResult } from '../../manager/transfer-manager.js';
import type { Cli } from '../cli.js';
import { printablePath } from '../printable.js';
import type { CommonFlags } from '../run-command.js';
import { formatUrl, parseUrl } from './url.js';
import { failureOf, withManager } from './with-manager.js';

export function formatTime(date: Date | undefined): string {
  return date?.toISOString().replace(/\.\d+/, '') ?? '';
}

export function addLs(cli: Cli): void {
  cli
    .command('ls [url]', 'list the buckets, or the keys that start as the URL does', [
      's3 ls',
      's3 ls s3://my-bucket/art/ --recursive',
    ])
    .option('-r, --recursive', 'list what is inside folders too')
    .action((url: string | undefined, flags: CommonFlags & { recursive?: boolean }) =>
      withManager(cli, flags, async ({ manager, reporter, signal }) => {
        if (url === undefined || /^s3:\/\/$/i.test(url)) {
          const buckets = await manager.listBuckets({ signal });
          return [
            { buckets },
            {
              lines: buckets.map(
                ({ name, created }) => `${formatTime(created)}  ${printablePath(formatUrl(name))}`,
              ),
            },
          ];
        }
        const { bucket, key: prefix } = parseUrl(url);
        const line = (time: string, size: string, key: string) =>
          `${time.padEnd(20)} ${size.padStart(14)}  ${printablePath(formatUrl(bucket, key))}`;
        const print = ({ objects, prefixes }: ListResult) =>
          reporter.print([
            ...prefixes.map((folder) => line('', 'folder', folder)),
            ...objects.map(({ key, size, modified }) => line(formatTime(modified), String(size), key)),
          ]);
        const delimiter = flags.recursive ? undefined : '/';
        return [
          await manager.list({ bucket, prefix, delimiter, signal, onPage: flags.json ? undefined : print }),
          {},
        ];
      }),
    );
}

export function addMkdirAndRmdir(cli: Cli): void {
  const commands = [
    { name: 'mkdir', description: 'create buckets', method: 'createBucket', verb: 'Created' },
    { name: 'rmdir', description: 'delete empty buckets', method: 'deleteBucket', verb: 'Deleted' },
  ] as const;
  for (const { name, description, method, verb } of commands) {
    cli
      .command(`${name} <urls...>`, description, [`s3 ${name} s3://my-bucket`])
      .action((urls: string[], flags: CommonFlags) =>
        withManager(cli, flags, async ({ manager, signal }) => {
          const result = { buckets: [] as string[], failures: [] as Failure[] };
          for (const { bucket } of urls.map((url) => parseUrl(url, 'bucket'))) {
            try {
              await manager[method]({ bucket, signal });
              result.buckets.push(bucket);
            } catch (error) {
              if (hasCode(error, 'cancelled')) throw error;
              result.failures.push(failureOf(formatUrl(bucket), error));
            }
          }
          return [result, { summary: `${verb} ${count(result.buckets.length, 'bucket')}` }];
        }),
      );
  }
}
