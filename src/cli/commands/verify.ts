import type { VerifyOptions } from '../../repository/verify.js';
import { count } from '../../support/units.js';
import type { Cli } from '../cli.js';
import type { CommonFlags } from '../run-command.js';
import { summarise } from '../summary.js';

export function addVerify(cli: Cli): void {
  cli
    .command('verify', 'check that the bucket holds what the manifest names', [
      'verify',
      'verify --revision HEAD --base origin/main',
    ])
    .option('--revision <rev>', "that commit's manifest, after uploading its pending snapshots")
    .option('--base <rev>', 'only what the commits after this one brought in')
    .action((flags: CommonFlags & VerifyOptions) =>
      cli.run(flags, async (repository, reporter) => {
        const result = await repository.verify({ revision: flags.revision, base: flags.base });
        reporter.finish(result, {
          summary: summarise(`Checked ${count(result.checked, 'version')}`, {
            failed: result.failures.length,
          }),
        });
      }),
    );
}
