import { count, formatBytes, withCommas } from '../../support/units.js';
import type { Cli } from '../cli.js';
import { printable } from '../printable.js';
import { summarise } from '../summary.js';

export function addDisk(cli: Cli): void {
  cli
    .command('sparse', 'show which assets this work tree holds, and which it leaves out', [
      'sparse',
      'sparse --porcelain',
    ])
    .option('--porcelain', '+ or -, and a path, on each line')
    .runs(async (repository, reporter, flags: { porcelain?: boolean }) => {
      const result = await repository.sparse();
      const { assets } = result;
      const leftOut = assets.filter(({ wanted }) => !wanted);
      const lines = flags.porcelain
        ? assets.map(({ path, wanted }) => `${wanted ? '+' : '-'} ${reporter.path(path)}`)
        : leftOut.map(({ path }) => `left out  ${reporter.path(path)}`);
      const summary = `This work tree wants ${withCommas(assets.length - leftOut.length)} of ${count(assets.length, 'file')}`;
      reporter.finish(result, { lines, summary: flags.porcelain ? undefined : summary });
    });

  cli
    .command(
      'evict <paths...>',
      'delete local files whose content is in the bucket, until they are checked out again',
      ['evict footage/2025'],
    )
    .runs(async (repository, reporter, paths: string[]) => {
      const result = await repository.evict({ paths });
      const { evicted, bytes, failures } = result;
      reporter.finish(result, {
        lines: reporter.verbose('evict', evicted),
        summary: summarise(`Evicted ${count(evicted.length, 'file')} (${formatBytes(bytes)})`, {
          kept: failures.length,
        }),
      });
    });

  cli
    .command('cache', 'show the local cache of other versions', ['cache', 'cache --prune'])
    .option('--prune', 'empty it; versions that have not been pushed stay')
    .runs(async (repository, reporter, flags: { prune?: boolean }) => {
      const result = await repository.cache({ prune: flags.prune });
      const { files, bytes, limitBytes, folder, pendingFiles, pendingBytes } = result;
      reporter.finish(result, {
        lines: [
          `Cached: ${count(files, 'file')}, ${formatBytes(bytes)} of ${formatBytes(limitBytes)}, in ${printable(folder)}`,
          `Waiting for upload: ${count(pendingFiles, 'file')}, ${formatBytes(pendingBytes)}`,
          `Kept until pushed: ${count(result.keptFiles, 'file')}, ${formatBytes(result.keptBytes)}`,
        ],
        summary: flags.prune ? `Freed ${formatBytes(result.freedBytes)}` : undefined,
      });
    });
}
