import type { UnlockOptions } from '../../operations/locks/locks.js';
import { count } from '../../support/units.js';
import type { Cli } from '../cli.js';
import { printable } from '../printable.js';

export function addLocks(cli: Cli): void {
  cli
    .command('lock <paths...>', 'tell the team that you are editing files that cannot be merged', [
      'lock art/hero.psd',
    ])
    .option('-f, --force', 'even a lockable file that is out of date')
    .runs(async (repository, reporter, paths: string[], flags: { force?: boolean }) => {
      const result = await repository.lock({ paths, force: flags.force });
      const lines = reporter.verbose('lock', result.locked);
      reporter.finish(result, { lines, summary: `Locked ${count(result.locked.length, 'file')}` });
    });
  cli
    .command('unlock [paths...]', 'release locks', [
      'unlock art/hero.psd',
      'unlock --all',
      'unlock --force art/',
    ])
    .option('--all', 'all of your own')
    .option('-f, --force', "also other people's, and those of lockable files whose edits are not pushed")
    .runs(async (repository, reporter, paths: string[], flags: UnlockOptions) => {
      const result = await repository.unlock({ ...flags, paths });
      const lines = reporter.verbose('unlock', result.unlocked);
      reporter.finish(result, { lines, summary: `Unlocked ${count(result.unlocked.length, 'file')}` });
    });
  cli
    .command('locks', 'list who has locked what', ['locks', 'locks --json'])
    .runs(async (repository, reporter) => {
      const locks = await repository.locks();
      const lines = locks.map(
        ({ path, name, email, time }) =>
          `${reporter.path(path)}  ${printable(`${name} <${email}>  ${time.replace(/\.\d+/, '')}`)}`,
      );
      reporter.finish({ locks }, { lines });
    });
}
