import type { AssetState } from '../../clone/assets/judge.js';
import { Cli } from '../cli.js';
import type { CommonFlags } from '../run-command.js';
import { describeStatus } from '../status-list.js';

const LETTERS: Record<AssetState, string> = {
  conflict: 'C',
  modified: 'M',
  stale: 'S',
  missing: 'D',
  new: '?',
  clean: ' ',
};

export function addStatus(cli: Cli): void {
  cli
    .command('status [paths...]', 'list what is changed, not pushed, out of date or locked by you, offline', [
      'status',
      'status --porcelain art/',
    ])
    .option('--all', 'list unchanged assets too')
    .option('--porcelain', "for scripts: a letter and a path for each of the manifest's assets")
    .runs(
      async (
        repository,
        reporter,
        paths: string[],
        flags: CommonFlags & { all?: boolean; porcelain?: boolean },
      ) => {
        const result = await repository.status({ paths, unchanged: flags.all === true });
        const assets = result.assets.filter(({ state }) => flags.all || state !== 'clean');
        const text = flags.porcelain
          ? { lines: assets.map(({ path, state }) => `${LETTERS[state]} ${reporter.path(path)}`) }
          : describeStatus(reporter, { ...result, assets });
        reporter.finish({ ...result, assets }, text);
      },
    );
}
