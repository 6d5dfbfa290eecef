import type { Cli } from '../../cli.js';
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
    .runs(async (repository, reporter, revisions: string[], flags: { all?: boolean }) => {
      const result = await repository.push({ revisions, all: flags.all });
      const { uploaded, failures } = result;
      const what =
        uploaded.length > 0 ? describeTransfer(uploaded.length, 'uploaded', result) : 'nothing new';
      reporter.finish(result, {
        lines: reporter.verbose('push', uploaded),
        summary: summarise(`Pushed ${what}`, { failed: failures.length }),
      });
    });
}
