import type { CopyOptions } from '../../../operations/copy/copy.js';
import { count, formatBytes, withCommas } from '../../../support/units.js';
import { Cli } from '../../cli.js';
import { summarise } from '../../summary.js';

export function addCopy(cli: Cli): void {
  cli
    .command(
      'copy <bucket> <prefix>',
      'copy every version to another bucket or a folder, as a backup or to move there',
      [
        'copy /mnt/backup game',
        'copy new-bucket game --to-endpoint-url https://s3.example.com --to-profile new --switch',
      ],
    )
    .option('--to-endpoint-url <url>', "the copy's server (default: the repository's)")
    .option('--to-region <region>', "the copy's region")
    .option('--to-profile <name>', 'the AWS profile for the copy')
    .option('--create-bucket', 'create the bucket if it does not exist')
    .option('--switch', 'then point the repository at the copy')
    .option('--deep', 'also read what the copy has already, and mend it; --switch does so too')
    .option('--allow-missing', 'do not fail for versions that the store itself lacks')
    .option('--store-lost', "do without the repository's store, to switch to a backup of it")
    .option('--allow-purged', 'also copy purged content that this clone or a former store has')
    .runs(async (repository, reporter, bucket: string, prefix: string, flags: CopyOptions) => {
      const result = await repository.copy({ ...flags, bucket, prefix });
      const { copied, versions, transferredBytes, changed, switched } = result;
      if (changed.length > 0) {
        reporter.event({
          type: 'note',
          message: `the repository now uses the copy; commit ${changed.join(' and ')}, and push it to the default branch`,
          hint: 'keep the old store until everyone has pulled, and run this command once more before you delete it',
        });
      } else if (flags.switch && !switched)
        reporter.event({ type: 'warning', message: 'did not switch, because the copy is not whole' });
      const present = versions - copied - result.purged - result.failures.length;
      const rest = present > 0 && !flags.allowMissing ? `; ${withCommas(present)} there already` : '';
      const summary = `Copied ${count(copied, 'version')} to ${result.prefix}/ in ${result.store}: sent ${formatBytes(transferredBytes)}${rest}`;
      reporter.finish(result, {
        summary: summarise(summary, {
          'left out as purged': result.purged,
          failed: result.failures.length,
        }),
      });
    });
}
