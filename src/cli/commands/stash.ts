import type { Command } from 'commander';
import type { StashOptions, StashResult } from '../../operations/work/stash.js';
import { misuse } from '../../support/errors.js';
import { count } from '../../support/units.js';
import type { Cli } from '../cli.js';
import { printable } from '../printable.js';
import type { Reporter } from '../reporter.js';
import type { CommonFlags } from '../run-command.js';
import { describeDifferences } from '../summary.js';

export function addStash(cli: Cli): void {
  const stash = cli.group('stash', "put changes to assets away with git's, in git's stash, offline");
  const options = ({ quiet }: CommonFlags) => ({ gitArguments: quiet ? ['--quiet'] : [], interactive: true });
  const report = (reporter: Reporter, result: StashResult, verb: string) =>
    reporter.finish(result, {
      lines: reporter.firstFew(describeDifferences(reporter, result.changes)),
      // Git has said what it did with its own files.
      summary:
        result.changes.length > 0
          ? `${verb} the changes to ${count(result.changes.length, 'asset')}`
          : undefined,
    });

  stash
    .command('push', 'put them away (the default)', ['stash', 'stash -u -m "sky, half done"'], {
      isDefault: true,
    })
    .option('-u, --include-untracked', "also new assets, and git's untracked files")
    .option('-m, --message <text>', 'a name to know it by')
    .allowExcessArguments()
    .runs(async (repository, reporter, flags: CommonFlags & StashOptions, { args }: Command) => {
      if (args.length > 0) {
        const hint = "for the rest, use git's own, such as `git stash apply` and `git stash drop`";
        throw misuse('s3lfs stash has push, pop and list, and takes no paths', hint);
      }
      const { message, includeUntracked } = flags;
      report(reporter, await repository.stash({ message, includeUntracked, ...options(flags) }), 'Stashed');
    });
  stash
    .command('pop [stash]', 'bring the last stash back, or the one named', ['stash pop', 'stash pop 1'])
    .runs(async (repository, reporter, name: string | undefined, flags: CommonFlags) => {
      report(reporter, await repository.stashPop({ name, ...options(flags) }), 'Brought back');
    });
  stash
    .command('list', 'list the stashes, with their assets', ['stash list'])
    .runs(async (repository, reporter) => {
      const stashes = await repository.stashList();
      const lines = stashes.flatMap(({ name, message, changes }) => [
        printable(`${name}: ${message}`),
        ...reporter.firstFew(describeDifferences(reporter, changes)).map((line) => `  ${line}`),
      ]);
      reporter.finish({ stashes }, { lines });
    });
}
