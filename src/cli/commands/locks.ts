import { holderOf } from '../../clone/remote/lock-owners.js';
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
      const lines = reporter.firstFew(result.locked.map((path) => reporter.path(path)));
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
    .command('locks', 'list who has locked what, and what is held until a branch merges', [
      'locks',
      'locks --json',
    ])
    .runs(async (repository, reporter) => {
      const locks = await repository.locks();
      const awaitingMerge = await repository.awaitingMerge();
      const lines = [
        ...locks.map(({ path, time, branch, ...holder }) => {
          const remarks = [
            holderOf(holder),
            time.replace(/\.\d+/, ''),
            ...(branch === undefined ? [] : [`on ${branch}`]),
          ];
          return `${reporter.path(path)}  ${printable(remarks.join('  '))}`;
        }),
        ...awaitingMerge.map(
          ({ path, name, commit, branch = commit.slice(0, 12) }) =>
            `${reporter.path(path)}  ${printable(`${name}  held until ${branch} merges`)}`,
        ),
      ];
      reporter.finish({ locks, awaitingMerge }, { lines });
    });
}
