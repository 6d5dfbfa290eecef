import type { VerifyOptions } from '../../../operations/upkeep/verify.js';
import { count } from '../../../support/units.js';
import type { Cli } from '../../cli.js';
import type { CommonFlags } from '../../run-command.js';
import { summarise } from '../../summary.js';

export function addVerify(cli: Cli): void {
  cli
    .command('verify', 'check that the bucket holds what the manifest names', [
      'verify',
      'verify --history --deep --repair',
      'verify --revision HEAD --base origin/main',
    ])
    .option('--revision <rev>', "that commit's manifest, after uploading its pending snapshots")
    .option('--base <rev>', 'only what the commits after this one brought in')
    .option('--history', 'every earlier version too')
    .option('--deep', 'download the content and check its hash')
    .option('--repair', "upload this clone's good copies of what is damaged or missing")
    .option('--allow-purged', 'with --repair, store purged content again')
    .runs(async (repository, reporter, flags: CommonFlags & VerifyOptions) => {
      const { revision, base, history, deep, repair } = flags;
      const result = await repository.verify({ revision, base, history, deep, repair });
      reporter.finish(result, {
        lines: result.repaired.map(
          ({ path, sha256 }) => `repaired ${reporter.path(path)} (version ${sha256.slice(0, 12)})`,
        ),
        summary: summarise(`Checked ${count(result.checked, 'version')}`, {
          purged: result.purged.length,
          failed: result.failures.length,
        }),
      });
    });
}
