import type { TrackOptions } from '../../../clone/entries/track-plan.js';
import { count, formatBytes, parseSize } from '../../../support/units.js';
import { type Cli, valueOf } from '../../cli.js';
import type { CommonFlags } from '../../run-command.js';
import { describeTransfer, summarise } from '../../summary.js';

export function addTrack(cli: Cli): void {
  cli
    .command('track [paths...]', 'upload files, record them in the manifest and hide them from git', [
      'track art/ intro.mov',
      "track '**/*.psd'",
      'track . --min-size 10MiB --dry-run',
      'track --modified',
    ])
    .option('--modified', 'record the tracked files that were edited')
    .option('--all', 'also record new and deleted files under the tracked folders and globs')
    .option('--prune-deleted', 'untrack files that were deleted')
    .option('--no-prune-deleted', 'keep their entries, even with --all')
    .option(
      '--min-size <size>',
      'leave out smaller files',
      valueOf({ parse: parseSize, expected: 'a size such as 10MiB' }),
    )
    .option('--no-upload', 'work offline; the next push uploads')
    .option('-n, --dry-run', 'list what would be tracked, and change nothing')
    .option('--allow-purged', 'store purged content again')
    .runs(async (repository, reporter, paths: string[], flags: CommonFlags & TrackOptions) => {
      const result = await repository.track({ ...flags, paths });
      const { tracked, pruned, unchanged, failures } = result;
      const lines = [
        ...tracked.map((path) => `track ${reporter.path(path)}`),
        ...pruned.map((path) => `prune ${reporter.path(path)}`),
      ];
      const amount = `${count(tracked.length, 'file')} (${formatBytes(result.bytes)})`;
      const start = flags.dryRun
        ? `Would track ${amount}`
        : tracked.length > 0
          ? `Tracked ${flags.upload ? describeTransfer(tracked.length, 'uploaded', result) : `${amount}, to upload at the next push`}`
          : 'Tracked nothing new';
      reporter.finish(result, {
        lines: flags.dryRun || flags.verbose ? lines : [],
        summary: summarise(start, { pruned: pruned.length, unchanged, failed: failures.length }),
      });
    });
}
