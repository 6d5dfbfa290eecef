import type { SyncOptions } from '../../../clone/files/sync-plan.js';
import type { Cli } from '../../cli.js';
import type { CommonFlags } from '../../run-command.js';
import { describeSync, listSynced } from '../../summary.js';

export function addSync(cli: Cli): void {
  cli
    .command('sync', 'update, fetch and remove assets to match the manifest, as the hooks do', [
      'sync',
      'sync --from HEAD~1 --no-prune',
    ])
    .option('--from <rev>', "only the entries that differ from that commit's")
    .option('--prune', 'remove the files whose entries have gone (the default)')
    .option('--no-prune', 'keep them')
    .option('-f, --force', 'also replace or remove edited files')
    .option('--recurse-submodules', "the submodules' assets too")
    .runs(async (repository, reporter, flags: CommonFlags & SyncOptions) => {
      const result = await repository.sync(flags);
      reporter.finish(result, {
        lines: flags.verbose ? listSynced(reporter, result) : [],
        summary: describeSync(result),
      });
    });
}
