import { Option } from 'commander';
import type { TrackOptions } from '../../clone/entries/track-plan.js';
import type { SyncOptions } from '../../clone/files/sync-plan.js';
import { inAnyTree } from '../../clone/session/any-tree.js';
import { checkout, type CheckoutOptions } from '../../operations/assets/checkout.js';
import { list } from '../../operations/assets/list.js';
import { count, formatBytes, parseSize } from '../../support/units.js';
import { valueOf, type Cli } from '../cli.js';
import { MAX_LISTED } from '../reporter.js';
import type { CommonFlags } from '../run-command.js';
import { describeDownload, describeSync, describeTransfer, listSynced, summarise } from '../summary.js';

export function addAssets(cli: Cli): void {
  cli
    .command(
      'track [paths...]',
      'keep files, folders or globs in the bucket in place of git, and upload them',
      ['track art/ intro.mov', "track '**/*.psd'", 'track . --min-size 10MiB --dry-run', 'track --modified'],
    )
    .option('--modified', 'take the tracked files that were changed')
    .option('--all', 'also take new and deleted files under the tracked folders and globs')
    .option('--prune-deleted', 'untrack files that were deleted')
    .option('--no-prune-deleted', 'keep tracking them, even with --all')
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

  cli
    .command(
      'checkout [paths...]',
      'get assets, an old version of any file, or one side of a conflict; changed files are kept',
      [
        'checkout --all',
        "checkout art/ 'audio/**/*.wav'",
        'checkout --force art/hero.psd',
        'checkout --rev v1.0 art/hero.psd',
        'checkout v1.0:art/hero.psd',
        'checkout --theirs art/hero.psd',
      ],
    )
    .option('--all', 'every tracked file that the sparse rules let in')
    .option('-f, --force', 'overwrite edited files')
    .option('--rev <rev>', "restore that commit's version, as an edit")
    .addOption(new Option('--ours', 'settle a merge conflict with our version').conflicts(['theirs', 'rev']))
    .addOption(new Option('--theirs', 'settle a merge conflict with their version').conflicts('rev'))
    .runsAnywhere(
      async (
        options,
        reporter,
        paths: string[],
        flags: CommonFlags & CheckoutOptions & { rev?: string; ours?: true; theirs?: true },
      ) => {
        const side = flags.ours ? 'ours' : flags.theirs && 'theirs';
        const result = await inAnyTree('.', options, (context) => {
          reporter.showPathsFrom(context.git.root);
          return checkout(context, { ...flags, paths, side, revision: flags.rev });
        });
        const { restored, unchanged, failures } = result;
        reporter.finish(result, {
          lines: reporter.verbose('checkout', restored),
          summary: summarise(`Checked out ${describeDownload(result)}`, {
            removed: result.removed.length,
            'up to date': unchanged,
            failed: failures.length,
          }),
        });
      },
    );

  cli
    .command('ls [paths...]', 'list the large files; --verbose adds size and SHA-256', [
      'ls',
      'ls --verbose --rev v1.0 art/',
      "ls -z '**/*.wav' | xargs -0 du -h",
    ])
    .option('--all', 'every tracked file, which is also the default')
    .option('-z', 'end each path with NUL, and never quote it')
    .option('--rev <rev>', "that commit's files")
    .runsAnywhere(
      async (options, reporter, paths: string[], flags: CommonFlags & { z?: boolean; rev?: string }) => {
        const assets = await inAnyTree('.', options, (context) => {
          reporter.showPathsFrom(context.git.root);
          return list(context, { paths, revision: flags.rev });
        });
        const lines = assets.map(({ path, size, sha256 }) => {
          const name = flags.z ? reporter.relative(path) : reporter.path(path);
          return flags.verbose ? `${sha256} ${String(size ?? '-').padStart(12)} ${name}` : name;
        });
        reporter.finish({ assets }, { lines, end: flags.z ? '\0' : '\n' });
      },
    );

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

  cli
    .command('sync', 'bring assets that are missing or out of date up to this commit, as the hooks do', [
      'sync',
      'sync --from HEAD~1 --no-prune',
    ])
    .option('--from <rev>', "only the assets that differ from that commit's")
    .option('--prune', 'remove the files that are no longer tracked (the default)')
    .option('--no-prune', 'keep them')
    .option('-f, --force', 'also replace or remove edited files')
    .option('--recurse-submodules', "the submodules' assets too")
    .runs(async (repository, reporter, flags: CommonFlags & SyncOptions) => {
      const result = await repository.sync(flags);
      reporter.finish(result, {
        lines: flags.verbose ? listSynced(reporter, result) : [],
        summary: describeSync(result),
      });
    });

  cli
    .command(
      'push [revs...]',
      'upload the content that commits name and the bucket lacks, as the hook does',
      ['push', 'push main v1.0'],
    )
    .option('--all', 'every branch, and every other version that is not uploaded yet')
    .option('--allow-purged', 'store purged content again')
    .runs(async (repository, reporter, revisions: string[], flags: { all?: boolean }) => {
      const result = await repository.push({ revisions, all: flags.all });
      const { uploaded, failures } = result;
      const what =
        uploaded.length > 0 ? describeTransfer(uploaded.length, 'uploaded', result) : 'nothing new';
      reporter.finish(result, {
        lines: reporter.verbose('push', uploaded),
        summary: summarise(`Pushed ${what}`, { failed: failures.length }),
      });
    });
}
