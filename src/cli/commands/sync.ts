import type { SyncOptions } from '../../operations/assets/sync.js';
import type { Cli } from '../cli.js';
import type { CommonFlags } from '../run-command.js';
import { describeSync } from '../summary.js';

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
    .action((flags: CommonFlags & SyncOptions) =>
      cli.run(flags, async (repository, reporter) => {
        const { from, prune, force } = flags;
        const result = await repository.sync({ from, prune, force });
        const lines = [
          ...result.restored.map((path) => `checkout ${reporter.path(path)}`),
          ...result.removed.map((path) => `remove ${reporter.path(path)}`),
        ];
        reporter.finish(result, { lines: flags.verbose ? lines : [], summary: describeSync(result) });
      }),
    );
}
