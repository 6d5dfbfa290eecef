import type { UnlockOptions } from '../../operations/locks/locks.js';
import { count } from '../../support/units.js';
import type { Cli } from '../cli.js';
import { printable } from '../printable.js';
import type { CommonFlags } from '../run-command.js';

export function addLocks(cli: Cli): void {
  cli
    .command('lock <paths...>', 'tell the team that you are editing files that cannot be merged', [
      'lock art/hero.psd',
    ])
    .option('-f, --force', 'even a lockable file that is out of date')
    .action((paths: string[], flags: CommonFlags & { force?: boolean }) =>
      cli.run(flags, async (repository, reporter) => {
        const result = await repository.lock({ paths, force: flags.force });
        const lines = flags.verbose ? result.locked.map((path) => `lock ${reporter.path(path)}`) : [];
        reporter.finish(result, { lines, summary: `Locked ${count(result.locked.length, 'file')}` });
      }),
    );
  cli
    .command('unlock [paths...]', 'release locks', [
      'unlock art/hero.psd',
      'unlock --all',
      'unlock --force art/',
    ])
    .option('--all', 'all of your own')
    .option('-f, --force', "also other people's, and those of lockable files whose edits are not pushed")
    .action((paths: string[], flags: CommonFlags & UnlockOptions) =>
      cli.run(flags, async (repository, reporter) => {
        const result = await repository.unlock({ ...flags, paths });
        const lines = flags.verbose ? result.unlocked.map((path) => `unlock ${reporter.path(path)}`) : [];
        reporter.finish(result, { lines, summary: `Unlocked ${count(result.unlocked.length, 'file')}` });
      }),
    );
  cli.command('locks', 'list who has locked what', ['locks', 'locks --json']).action((flags: CommonFlags) =>
    cli.run(flags, async (repository, reporter) => {
      const locks = await repository.locks();
      const lines = locks.map(
        ({ path, name, email, time }) =>
          `${reporter.path(path)}  ${printable(`${name} <${email}>  ${time.replace(/\.\d+/, '')}`)}`,
      );
      reporter.finish({ locks }, { lines });
    }),
  );
}
