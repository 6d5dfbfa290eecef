import type { Cli } from '../../cli.js';
import type { CommonFlags } from '../../run-command.js';
import { describeTransfer, summarise } from '../../summary.js';

export function addPush(cli: Cli): void {
  cli
    .command(
      'push [revs...]',
      'upload the content that commits name and the bucket lacks, as the hook does',
      ['push', 'push main v1.0'],
    )
    .option('--all', 'every branch, and every pending snapshot')
    .option('--allow-purged', 'store purged content again')
    .action((revisions: string[], flags: CommonFlags & { all?: boolean }) =>
      cli.run(flags, async (repository, reporter) => {
        const result = await repository.push({ revisions, all: flags.all });
        const { uploaded, failures } = result;
        const what =
          uploaded.length > 0 ? describeTransfer(uploaded.length, 'uploaded', result) : 'nothing new';
        reporter.finish(result, {
          lines: flags.verbose ? uploaded.map((path) => `push ${reporter.path(path)}`) : [],
          summary: summarise(`Pushed ${what}`, { failed: failures.length }),
        });
      }),
    );
}
