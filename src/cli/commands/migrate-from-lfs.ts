import { Option } from 'commander';
import type {
  MigrateFromLfsOptions,
  MigrateFromLfsResult,
} from '../../operations/convert/migrate-from-lfs.js';
import { totalSize } from '../../support/collections.js';
import { count, formatBytes } from '../../support/units.js';
import type { Cli } from '../cli.js';
import { printable } from '../printable.js';
import type { CommonFlags } from '../run-command.js';
import { withInitOptions } from './setup.js';

type Flags = CommonFlags & MigrateFromLfsOptions;

export function addMigrateFromLfs(cli: Cli): void {
  const command = cli.command(
    'migrate-from-lfs <bucket> <prefix>',
    "take over this repository's Git LFS files",
    ['migrate-from-lfs my-bucket game --dry-run', 'migrate-from-lfs my-bucket game --remove-lfs --history'],
  );
  withInitOptions(command)
    .option('-n, --dry-run', 'list patterns, files and total size, and change nothing')
    .addOption(
      new Option('--remove-lfs', 'take the files out of git, and drop the LFS attributes').conflicts(
        'keepLfs',
      ),
    )
    .option('--keep-lfs', 'keep Git LFS working beside s3lfs (the default)')
    .option('--history', 'also upload every LFS object that any commit names')
    .runs(async (repository, reporter, bucket: string, prefix: string, flags: Flags) => {
      const result = await repository.migrateFromLfs({
        ...flags,
        bucket,
        prefix,
        onRecoveryKey: reporter.showRecoveryKey,
      });
      const lines = [
        ...result.patterns.map((pattern) => `pattern ${printable(pattern)}`),
        ...result.files.map(({ path, size }) => `file ${reporter.path(path)} (${formatBytes(size)})`),
      ];
      const succeeded = result.failures.length === 0;
      const listed = flags.dryRun || flags.verbose ? lines : [];
      if (flags.dryRun || !succeeded)
        reporter.finish(result, {
          lines: listed,
          summary: flags.dryRun ? `Would migrate ${amount(result, flags)}` : undefined,
        });
      else reporter.finish(result, { lines: [...listed, ...closingLines(result, flags)] });
    });
}

function amount({ files, versions, bytes }: MigrateFromLfsResult, { history }: Flags): string {
  const current = `${count(files.length, 'file')} (${formatBytes(totalSize(files))})`;
  return history
    ? `${current}, and with history ${count(versions, 'version')} (${formatBytes(bytes)} in Git LFS)`
    : current;
}

function closingLines(result: MigrateFromLfsResult, flags: Flags): string[] {
  return [
    `Migrated ${amount(result, flags)}: uploaded ${formatBytes(result.transferredBytes)}, reused ${formatBytes(result.reusedBytes)}`,
    'To finish, run:',
    `  s3lfs install${flags.history ? ' --lfs' : ''}`,
    '  git add -A',
    '  git commit -m "Move large files to s3lfs"',
  ];
}
