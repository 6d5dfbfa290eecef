import type { MigrateFromDvcOptions, MigrateFromDvcResult } from '../../operations/dvc/migrate-from-dvc.js';
import { totalSize } from '../../support/collections.js';
import { count, formatBytes } from '../../support/units.js';
import { Cli } from '../cli.js';
import type { CommonFlags } from '../run-command.js';
import { presetOption, withInitOptions } from './setup.js';

type Flags = CommonFlags & MigrateFromDvcOptions;

export function addMigrateFromDvc(cli: Cli): void {
  const command = cli.command('migrate-from-dvc <bucket> <prefix>', "take over this repository's DVC files", [
    'migrate-from-dvc my-bucket vision --history --dry-run',
    'migrate-from-dvc my-bucket vision --history --format 3',
  ]);
  withInitOptions(command)
    .addOption(presetOption())
    .option('--history', 'also store every earlier version, and convert each branch and tag X to from-dvc/X')
    .option('--allow-missing', 'leave out what cannot be brought over, which otherwise stops it')
    .option('-n, --dry-run', 'list the files, their size and what cannot be brought over, and change nothing')
    .runs(async (repository, reporter, bucket: string, prefix: string, flags: Flags) => {
      const result = await repository.migrateFromDvc({
        ...flags,
        bucket,
        prefix,
        onRecoveryKey: reporter.showRecoveryKey,
      });
      const files = result.files.map(
        ({ path, size }) => `file ${reporter.path(path)} (${formatBytes(size)})`,
      );
      const lines = flags.dryRun || flags.verbose ? reporter.firstFew(files) : [];
      if (flags.dryRun) lines.push(`Would migrate ${amount(result, flags)}`);
      else if (result.failures.length === 0) lines.push(...closingLines(result, flags));
      reporter.finish(result, { lines });
    });
}

function amount({ files, versions, bytes }: MigrateFromDvcResult, { history }: Flags): string {
  const current = `${count(files.length, 'file')} (${formatBytes(totalSize(files))})`;
  return history
    ? `${current}, and with history ${count(versions, 'version')} (${formatBytes(bytes)} in DVC)`
    : current;
}

function closingLines(result: MigrateFromDvcResult, flags: Flags): string[] {
  const { bytes, storedBytes, refs, rewritten, hasPipelines } = result;
  const push = rewritten.length > 0 ? 'git push --force origin' : 'git push origin';
  const kinds = ['heads', 'tags'].filter((kind) => refs.some((ref) => ref.startsWith(`refs/${kind}/`)));
  return [
    `Migrated ${amount(result, flags)}`,
    `Before: ${formatBytes(bytes)} in DVC. After: ${formatBytes(storedBytes)} in the bucket.`,
    ...(refs.length > 0 ? ['Each branch and tag X can now be read as from-dvc/X, with no need of DVC.'] : []),
    ...(rewritten.length > 0
      ? [
          `${count(rewritten.length, 'twin')} had to be written again. Teammates get them with \`git fetch --force --tags\`.`,
        ]
      : []),
    ...(hasPipelines
      ? [
          'dvc.yaml stays, and `dvc repro` still runs it. Its outputs are assets: commit them with `s3lfs commit -a`.',
        ]
      : []),
    'To finish, run:',
    '  s3lfs install',
    '  s3lfs sync',
    '  git add -A',
    '  git commit -m "Move the data to s3lfs"',
    '  git push',
    ...(kinds.length > 0 ? [`  ${push} ${kinds.map((kind) => `'refs/${kind}/from-dvc/*'`).join(' ')}`] : []),
  ];
}
