import { count } from '../../../support/units.js';
import type { Cli } from '../../cli.js';
import type { CommonFlags } from '../../run-command.js';
import { firstFew } from '../../summary.js';

export function addRestore(cli: Cli): void {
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
        lines: firstFew(
          done.map((path) => reporter.path(path)),
          flags,
        ),
        summary: `${verb} ${count(done.length, 'asset')}`,
      });
    });
}

export function addRm(cli: Cli): void {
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
        lines: firstFew(
          result.removed.map((path) => reporter.path(path)),
          flags,
        ),
        summary: `Deleted ${count(result.removed.length, 'asset')}`,
      });
    });
}
