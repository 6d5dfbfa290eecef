import { count } from '../../support/units.js';
import type { Cli } from '../cli.js';
import type { CommonFlags } from '../run-command.js';

export function addRemove(cli: Cli): void {
  cli
    .command('remove <paths...>', 'stop tracking files; they stay on disk and in the bucket', [
      'remove art/old.psd',
      'remove renders/',
    ])
    .action((paths: string[], flags: CommonFlags) =>
      cli.run(flags, async (repository, reporter) => {
        const result = await repository.remove({ paths });
        reporter.finish(result, {
          lines: flags.verbose ? result.removed.map((path) => `remove ${reporter.path(path)}`) : [],
          summary: `Untracked ${count(result.removed.length, 'file')}; nothing was deleted`,
        });
      }),
    );
}
