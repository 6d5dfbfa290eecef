import { count } from '../../../support/units.js';
import type { Cli } from '../../cli.js';
import { passOnToGit } from '../../git-arguments.js';
import type { CommonFlags } from '../../run-command.js';
import { describeDifferences, firstFew } from '../../summary.js';

const VALUED = {
  short: 'mFCct',
  long: 'file reuse-message reedit-message fixup squash author date template cleanup trailer',
};

export function addCommit(cli: Cli): void {
  const command = cli
    .command(
      'commit [paths...]',
      "record and commit assets with git's files, offline; other options go to git",
      ['commit -m "Paint the hero" art/hero.psd', 'commit -a -m "A day\'s work"', 'commit --amend --no-edit'],
    )
    .option('-a, --all', "also new, moved and deleted assets, and git's changed files")
    .option('-m, --message <text>', 'the commit message', (text, before?: string) =>
      before === undefined ? text : `${before}\n\n${text}`,
    );
  const split = passOnToGit(command, VALUED);
  command.runs(
    async (repository, reporter, _: string[], flags: CommonFlags & { all?: boolean; message?: string }) => {
      const { operands: paths, gitArguments } = split();
      const { all, message } = flags;
      const result = await repository.commit({ paths, all, message, gitArguments, interactive: true });
      const { commit, committed } = result;
      reporter.finish(result, {
        lines: firstFew(describeDifferences(reporter, committed), flags),
        summary:
          commit && `Committed ${commit.slice(0, 10)}, which changes ${count(committed.length, 'asset')}`,
      });
    },
  );
}

export function addAdd(cli: Cli): void {
  cli
    .command('add <paths...>', 'stage assets, offline; the next commit then takes no others', [
      'add art/hero.psd',
      'add art/',
    ])
    .runs(async (repository, reporter, paths: string[], flags: CommonFlags) => {
      const result = await repository.add({ paths });
      reporter.finish(result, {
        lines: firstFew(describeDifferences(reporter, result.staged), flags),
        summary: `Staged ${count(result.staged.length, 'asset')}`,
      });
    });
}
