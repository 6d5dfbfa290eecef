import { count } from '../../support/units.js';
import type { Cli } from '../cli.js';
import { passOnToGit } from '../git-arguments.js';
import type { CommonFlags } from '../run-command.js';
import { describeDifferences, describeSync, listSynced } from '../summary.js';

const COMMIT_VALUES = {
  short: 'mFCct',
  long: 'file reuse-message reedit-message fixup squash author date template cleanup trailer',
};
const PULL_VALUES = {
  short: 'sXo',
  long: 'strategy strategy-option depth deepen shallow-since shallow-exclude upload-pack refmap server-option negotiation-tip cleanup',
};

export function addWork(cli: Cli): void {
  const commitCommand = cli
    .command(
      'commit [paths...]',
      "record and commit assets with git's files, offline; other options go to git",
      ['commit -m "Paint the hero" art/hero.psd', 'commit -a -m "A day\'s work"', 'commit --amend --no-edit'],
    )
    .option('-a, --all', "also new, moved and deleted assets, and git's changed files")
    .option('-m, --message <text>', 'the commit message', (text, before?: string) =>
      before === undefined ? text : `${before}\n\n${text}`,
    );
  const splitCommit = passOnToGit(commitCommand, COMMIT_VALUES);
  commitCommand.runs(
    async (repository, reporter, _: string[], flags: CommonFlags & { all?: boolean; message?: string }) => {
      const { operands: paths, gitArguments } = splitCommit();
      const { all, message } = flags;
      const result = await repository.commit({ paths, all, message, gitArguments, interactive: true });
      const { commit, committed } = result;
      reporter.finish(result, {
        lines: reporter.firstFew(describeDifferences(reporter, committed)),
        summary:
          commit && `Committed ${commit.slice(0, 10)}, which changes ${count(committed.length, 'asset')}`,
      });
    },
  );

  cli
    .command('add <paths...>', 'stage assets, offline; the next commit then takes no others', [
      'add art/hero.psd',
      'add art/',
    ])
    .runs(async (repository, reporter, paths: string[]) => {
      const result = await repository.add({ paths });
      reporter.finish(result, {
        lines: reporter.firstFew(describeDifferences(reporter, result.staged)),
        summary: `Staged ${count(result.staged.length, 'asset')}`,
      });
    });

  cli
    .command('restore <paths...>', 'discard edits to assets, or bring deleted ones back', [
      'restore art/hero.psd',
      'restore --staged art/',
    ])
    .option('-S, --staged', 'unstage, and leave the files as they are')
    .runs(async (repository, reporter, paths: string[], flags: CommonFlags & { staged?: boolean }) => {
      const result = await repository.restore({ paths, staged: flags.staged });
      const [verb, done] = flags.staged ? ['Unstaged', result.unstaged] : ['Restored', result.restored];
      reporter.finish(result, {
        lines: reporter.firstFew(done.map((path) => reporter.path(path))),
        summary: `${verb} ${count(done.length, 'asset')}`,
      });
    });

  cli
    .command('rm <paths...>', 'delete and untrack assets; old commits keep them', [
      'rm art/old.psd',
      'rm renders/',
    ])
    .option('-f, --force', 'even if they have edits')
    .option('-r', 'accepted, as a folder needs no option')
    .runs(async (repository, reporter, paths: string[], flags: CommonFlags & { force?: boolean }) => {
      const result = await repository.rm({ paths, force: flags.force });
      reporter.finish(result, {
        lines: reporter.firstFew(result.removed.map((path) => reporter.path(path))),
        summary: `Deleted ${count(result.removed.length, 'asset')}`,
      });
    });

  cli
    .command('mv <from> <to>', 'move a tracked file or folder, with its entries and its rule', [
      'mv hero.psd art/',
      'mv art textures',
    ])
    .runs(async (repository, reporter, from: string, to: string, flags: CommonFlags) => {
      const result = await repository.move({ from, to });
      reporter.finish(result, {
        lines: flags.verbose ? result.moved.map((each) => reporter.move(each.from, each.to)) : [],
        summary: `Moved ${count(result.moved.length, 'file')}`,
      });
    });

  const pullCommand = cli.command(
    'pull [remote] [branches...]',
    'git pull and sync, unless an incoming version meets an edit; other options go to git',
    ['pull', 'pull --rebase origin main'],
  );
  const splitPull = passOnToGit(pullCommand, PULL_VALUES);
  pullCommand.runs(async (repository, reporter) => {
    const { operands: from, gitArguments } = splitPull();
    const result = await repository.pull({ from, gitArguments, interactive: true });
    reporter.finish(result, {
      lines: reporter.firstFew(listSynced(reporter, result)),
      summary: result.failures.length > 0 && result.restored.length === 0 ? undefined : describeSync(result),
    });
  });
}
