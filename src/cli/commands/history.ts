import type { Difference } from '../../operations/history/diff.js';
import { formatBytes } from '../../support/units.js';
import type { Cli } from '../cli.js';
import { printable } from '../printable.js';
import type { CommonFlags } from '../run-command.js';

export function addLog(cli: Cli): void {
  cli
    .command('log <path>', "list an asset's versions, newest first", ['log art/hero.psd'])
    .action((path: string, flags: CommonFlags) =>
      cli.run(flags, async (repository, reporter) => {
        const versions = await repository.log({ path });
        const width = Math.max(0, ...new Set(versions.map(({ author }) => author.length)));
        const lines = versions.map(({ commit, date, size, sha256, author, subject, path: name }) => {
          const amount = sha256 === undefined ? 'removed' : formatBytes(size);
          const formerly = name === versions[0]?.path ? '' : ` (as ${reporter.path(name)})`;
          return printable(
            [
              commit.slice(0, 10),
              date.slice(0, 10),
              amount.padStart(10),
              author.padEnd(width),
              subject + formerly,
            ].join('  '),
          );
        });
        reporter.finish({ versions }, { lines });
      }),
    );
}

export function addDiff(cli: Cli): void {
  cli
    .command(
      'diff [from] [to]',
      'list the assets that differ between two commits, or a commit and the work tree',
      ['diff', 'diff v1.0 main'],
    )
    .action((from: string | undefined, to: string | undefined, flags: CommonFlags) =>
      cli.run(flags, async (repository, reporter) => {
        const differences = await repository.diff({ from, to });
        const describe = ({ kind, path, oldPath, oldSize, size }: Difference) => {
          const names = [oldPath ?? [], path].flat().map((name) => reporter.path(name));
          const sizes = kind === 'changed' ? [oldSize, size] : [size ?? oldSize];
          return `${kind.padEnd(7)}  ${names.join(' -> ')} (${sizes.map(formatBytes).join(' -> ')})`;
        };
        reporter.finish({ differences }, { lines: differences.map(describe) });
      }),
    );
}

export function addCat(cli: Cli): void {
  cli
    .command('cat <path>', "write an asset's recorded content to stdout", [
      'cat --rev v1.0 data/train.csv | head',
    ])
    .option('--rev <rev>', "that commit's version")
    .action((path: string, flags: CommonFlags & { rev?: string }) =>
      cli.run(flags, (repository) =>
        repository.cat({
          path,
          revision: flags.rev,
          write: (bytes) => new Promise((resolve) => process.stdout.write(bytes, (error) => resolve(!error))),
        }),
      ),
    );
}
