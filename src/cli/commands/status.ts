import { CHOOSE_FILE, CHOOSE_SIDE } from '../../clone/assets/conflicts.js';
import type { AssetState } from '../../clone/assets/judge.js';
import type { Difference } from '../../manifest/compare.js';
import type { StatusResult } from '../../operations/assets/status.js';
import { groupBy } from '../../support/collections.js';
import { count, withCommas } from '../../support/units.js';
import type { Cli } from '../cli.js';
import { printable } from '../printable.js';
import type { OutputFlags, Reporter } from '../reporter.js';
import type { CommonFlags } from '../run-command.js';
import { describeDifferences } from '../summary.js';

const LETTERS: Record<AssetState, string> = {
  conflict: 'C',
  modified: 'M',
  stale: 'S',
  missing: 'D',
  new: '?',
  clean: ' ',
};

const HEADINGS = {
  merging: `Changed on both sides of the merge (${CHOOSE_SIDE})`,
  conflict: `Changed on both sides (${CHOOSE_FILE})`,
  modified: 'Modified (stage with `s3lfs add PATH`, or discard with `s3lfs restore PATH`)',
  moved: 'Moved (stage with `s3lfs add PATH`)',
  stale: 'Stale (update with `s3lfs sync`)',
  missing: 'Missing (get with `s3lfs restore PATH`, or untrack with `s3lfs rm PATH`)',
  new: 'New, and hidden from git (stage with `s3lfs add PATH`)',
  clean: 'Clean',
};

export function addStatus(cli: Cli): void {
  cli
    .command(
      'status [paths...]',
      'show modified, moved, missing, stale, conflicting and new files, offline',
      ['status', 'status --porcelain art/'],
    )
    .option('--all', 'list clean files too')
    .option('--porcelain', 'a letter and a path on each line, for scripts')
    .runs(
      async (
        repository,
        reporter,
        paths: string[],
        flags: CommonFlags & { all?: boolean; porcelain?: boolean },
      ) => {
        const result = await repository.status({ paths });
        const assets = result.assets.filter(({ state }) => flags.all || state !== 'clean');
        if (flags.porcelain) {
          const lines = assets.map(({ path, state }) => `${LETTERS[state]} ${reporter.path(path)}`);
          reporter.finish({ ...result, assets }, { lines });
          return;
        }
        reporter.finish({ ...result, assets }, describe(reporter, result, flags));
      },
    );
}

function describe(
  reporter: Reporter,
  result: StatusResult,
  flags: OutputFlags & { all?: boolean },
): { lines: string[]; summary: string } {
  const { pendingPaths, pendingVersions, lockedByOthers } = result;
  const [origins, merging] = [
    new Map(result.moved.map(({ from, to }) => [to, from])),
    new Set(result.merging),
  ];
  const left = new Set(origins.values());
  const assets = result.assets.filter(({ path }) => !left.has(path));
  const stateOf = ({ path, state }: StatusResult['assets'][number]) => (origins.has(path) ? 'moved' : state);
  const listed = groupBy(assets, (asset): string => (merging.has(asset.path) ? 'merging' : stateOf(asset)));
  if (!flags.all) listed.delete('clean');
  const section = (heading: string, items: string[]) =>
    items.length > 0 ? [`${heading}:`, ...items.map((item) => `  ${item}`)] : [];

  const changes = (differences: Difference[]) =>
    reporter.firstFew(describeDifferences(reporter, differences));
  const lines = [
    ...section('Staged (unstage with `s3lfs restore --staged PATH`)', changes(result.staged)),
    ...section('Recorded, and not staged (stage with `s3lfs add PATH`)', changes(result.recorded)),
    ...Object.entries(HEADINGS).flatMap(([state, heading]) =>
      section(
        heading,
        (listed.get(state) ?? []).map(({ path }) => reporter.move(origins.get(path), path)),
      ),
    ),
    ...section(
      `${count(pendingVersions, 'version')} pending upload (a push sends those of its commits, and \`s3lfs push --all\` sends all now)`,
      pendingPaths.map((path) => reporter.path(path)),
    ),
    ...section(
      'Changed here, and locked by others when last seen (`s3lfs locks` looks again)',
      lockedByOthers.map(
        ({ path, name, email }) => `${reporter.path(path)}  ${printable(`${name} <${email}>`)}`,
      ),
    ),
  ];
  const tallies = Array.from(
    groupBy(assets, stateOf),
    ([state, group]) => `${withCommas(group.length)} ${state}`,
  );
  return { lines, summary: [count(assets.length, 'file'), tallies.join(', ')].filter(Boolean).join(': ') };
}
