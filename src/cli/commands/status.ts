import { groupBy } from '../../support/collections.js';
import { count, withCommas } from '../../support/units.js';
import type { AssetState } from '../../clone/assets/judge.js';
import type { Cli } from '../cli.js';
import type { CommonFlags } from '../run-command.js';

const STATES: Record<AssetState, { letter: string; heading: string }> = {
  conflict: {
    letter: 'C',
    heading:
      'Changed on both sides (settle with `s3lfs track PATH`, or `s3lfs checkout` and --force, --ours or --theirs)',
  },
  modified: { letter: 'M', heading: 'Modified (record with `s3lfs track --modified`)' },
  stale: { letter: 'S', heading: 'Stale (update with `s3lfs sync`)' },
  missing: {
    letter: 'D',
    heading: 'Missing (get with `s3lfs checkout --all`, or untrack with `s3lfs remove PATH`)',
  },
  new: { letter: '?', heading: 'New, and hidden from git (add with `s3lfs track --all`)' },
  clean: { letter: ' ', heading: 'Clean' },
};

export function addStatus(cli: Cli): void {
  cli
    .command('status [paths...]', 'show modified, missing, stale, conflicting and new files, offline', [
      'status',
      'status --porcelain art/',
    ])
    .option('--all', 'list clean files too')
    .option('--porcelain', 'a letter and a path on each line, for scripts')
    .action((paths: string[], flags: CommonFlags & { all?: boolean; porcelain?: boolean }) =>
      cli.run(flags, async (repository, reporter) => {
        const result = await repository.status({ paths });
        const assets = result.assets.filter(({ state }) => flags.all || state !== 'clean');
        if (flags.porcelain) {
          const lines = assets.map(({ path, state }) => `${STATES[state].letter} ${reporter.path(path)}`);
          reporter.finish({ ...result, assets }, { lines });
          return;
        }
        const listed = groupBy(assets, ({ state }): string => state);
        const lines = Object.entries(STATES).flatMap(([state, { heading }]) => {
          const group = listed.get(state);
          return group ? [`${heading}:`, ...group.map(({ path }) => `  ${reporter.path(path)}`)] : [];
        });
        const { pending, pendingVersions } = result;
        if (pendingVersions > 0) {
          lines.push(
            `${count(pendingVersions, 'version')} pending upload (send with \`git push\` or \`s3lfs push --all\`)${pending.length > 0 ? ':' : ''}`,
          );
          for (const path of pending) lines.push(`  ${reporter.path(path)}`);
        }
        const tallies = Array.from(
          groupBy(result.assets, ({ state }) => state),
          ([state, group]) => `${withCommas(group.length)} ${state}`,
        );
        const summary = [count(result.assets.length, 'file'), tallies.join(', ')].filter(Boolean).join(': ');
        reporter.finish({ ...result, assets }, { lines, summary });
      }),
    );
}
