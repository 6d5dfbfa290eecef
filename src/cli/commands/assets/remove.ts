import { count } from '../../../support/units.js';
import type { Cli } from '../../cli.js';
import { MAX_LISTED } from '../../reporter.js';
import type { CommonFlags } from '../../run-command.js';

export function addRemove(cli: Cli): void {
  cli
    .command('remove <paths...>', 'stop tracking files; they stay on disk and in the bucket', [
      'remove art/old.psd',
      'remove renders/',
    ])
    .option('--purge-from-s3', 'also delete their current content from the bucket, at once and for good')
    .runs(async (repository, reporter, paths: string[], flags: CommonFlags & { purgeFromS3?: boolean }) => {
      const result = await repository.remove({ paths, purge: flags.purgeFromS3 });
      const { removed, purged, brokenCommits = [], versioned } = result;
      if (brokenCommits.length > 0) {
        const listed = brokenCommits
          .slice(0, flags.verbose ? Infinity : MAX_LISTED)
          .map((commit) => commit.slice(0, 12));
        const rest = brokenCommits.length > listed.length ? '; --verbose lists all' : '';
        const message = `${count(brokenCommits.length, 'commit')} can no longer check out the purged content: ${listed.join(' ')}${rest}`;
        reporter.complain('warning', { message });
      }
      const fate = purged
        ? `purged ${count(purged.length, 'version')}${versioned ? ', but the bucket keeps earlier versions' : ' from the bucket'}`
        : 'nothing was deleted';
      reporter.finish(result, {
        lines: reporter.verbose('remove', removed),
        summary: `Untracked ${count(removed.length, 'file')}; ${fate}`,
      });
    });
}
