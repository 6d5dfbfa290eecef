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
    .command('commit [paths...]', 'commit files of any size, offline; other options go to git', [
      'commit -m "Paint the hero" art/hero.psd',
      'commit -a -m "A day\'s work"',
      'commit --amend --no-edit',
    ])
    .option('-a, --all', 'every change: edited, new, moved and deleted files')
    .option('-m, --message <text>', 'the commit message', (text, before?: string) =>
      before === undefined ? text : `${before}\n\n${text}`,
    );
  const splitCommit = passOnToGit(commitCommand, COMMIT_VALUES);
  commitCommand.runs(
    async (repository, reporter, _: string[], flags: CommonFlags & { all?: boolean; message?: string }) => {
      const { operands: paths, gitArguments } = splitCommit();
      const { all, message } = flags;
      const result = await repository.commit({ paths, all, message, gitArguments, interactive: true });
      const { commit, files } = result;
      reporter.finish(result, {
        lines: reporter.firstFew(describeDifferences(reporter, files)),
        summary: commit && `Committed ${commit.slice(0, 10)}, which changes ${count(files.length, 'file')}`,
      });
    },
  );

  cli
    .command('add <paths...>', 'stage files, offline; the next commit then takes no others', [
      'add art/hero.psd',
      'add art/',
    ])
    .runs(async (repository, reporter, paths: string[]) => {
      const result = await repository.add({ paths });
      reporter.finish(result, {
        lines: reporter.firstFew(describeDifferences(reporter, result.files)),
        summary: `Staged ${count(result.files.length, 'file')}`,
      });
    });

  cli
    .command('restore <paths...>', 'discard changes to files, or bring deleted ones back', [
      'restore art/hero.psd',
      'restore --staged art/',
      'restore --saved art/hero.psd',
    ])
    .option('-S, --staged', 'unstage, and leave the files as they are')
    .option('--saved', 'bring back the last save that `s3lfs app` has kept')
    .runs(
      async (
        repository,
        reporter,
        paths: string[],
        flags: CommonFlags & { staged?: boolean; saved?: boolean },
      ) => {
        const result = await repository.restore({ paths, staged: flags.staged, saved: flags.saved });
        const [verb, done] = flags.staged ? ['Unstaged', result.unstaged] : ['Restored', result.restored];
        reporter.finish(result, {
          lines: reporter.firstFew(done.map((path) => reporter.path(path))),
          summary: `${verb} ${count(done.length, 'file')}`,
        });
      },
    );

  cli
    .command('rm <paths...>', 'delete and untrack files; old commits keep them', [
      'rm art/old.psd',
      'rm renders/',
    ])
    .option('-f, --force', 'even if they have edits')
    .option('-r', 'accepted, as a folder needs no option')
    .runs(async (repository, reporter, paths: string[], flags: CommonFlags & { force?: boolean }) => {
      const result = await repository.rm({ paths, force: flags.force });
      reporter.finish(result, {
        lines: reporter.firstFew(result.removed.map((path) => reporter.path(path))),
        summary: `Deleted ${count(result.removed.length, 'file')}`,
      });
    });

  cli
    .command('mv <from> <to>', 'move a file or a folder, with its sidecars', [
      'mv hero.psd art/',
      'mv art textures',
    ])
    .runs(async (repository, reporter, from: string, to: string) => {
      const result = await repository.move({ from, to });
      reporter.finish(result, {
        lines: reporter.firstFew(result.moved.map((each) => reporter.move(each.from, each.to))),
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
      // Git has said what it did to its own files.
      summary:
        result.restored.length + result.removed.length + result.conflicts.length > 0
          ? describeSync(result)
          : undefined,
    });
  });
}
