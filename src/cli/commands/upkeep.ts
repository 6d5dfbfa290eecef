import { inAnyTree } from '../../clone/session/any-tree.js';
import type { CopyOptions } from '../../operations/copy/copy.js';
import { verify, type VerifyOptions } from '../../operations/upkeep/verify.js';
import { count, formatBytes, withCommas } from '../../support/units.js';
import type { Cli } from '../cli.js';
import { printable } from '../printable.js';
import type { CommonFlags } from '../run-command.js';
import { summarise } from '../summary.js';

const BAR_WIDTH = 24;

export function addUpkeep(cli: Cli): void {
  cli
    .command('verify', 'check that the bucket holds what the manifest names', [
      'verify',
      'verify --history --deep --repair',
      'verify --revision HEAD --base origin/main',
    ])
    .option('--revision <rev>', "that commit's manifest, after uploading its pending snapshots")
    .option('--base <rev>', 'only what the commits after this one brought in')
    .option('--history', 'every earlier version too')
    .option('--deep', 'download the content and check its hash')
    .option('--repair', "upload this clone's good copies of what is damaged or missing")
    .option('--allow-purged', 'with --repair, store purged content again')
    .runsAnywhere(async (options, reporter, flags: CommonFlags & VerifyOptions) => {
      const { revision, base, history, deep, repair } = flags;
      const result = await inAnyTree('.', options, (context) => {
        reporter.showPathsFrom(context.git.root);
        return verify(context, { revision, base, history, deep, repair });
      });
      reporter.finish(result, {
        lines: result.repaired.map(
          ({ path, sha256 }) => `repaired ${reporter.path(path)} (version ${sha256.slice(0, 12)})`,
        ),
        summary: summarise(`Checked ${count(result.checked, 'version')}`, {
          purged: result.purged.length,
          failed: result.failures.length,
        }),
      });
    });

  cli
    .command(
      'usage [paths...]',
      'show what the bucket holds, by folder, and what the history would take as whole files',
      ['usage', 'usage data models', 'usage --json'],
    )
    .runs(async (repository, reporter, paths: string[]) => {
      const result = await repository.usage({ paths });
      const { versions, versionBytes, storedBytes, savedBytes, freeableBytes, largest } = result;
      const scale = Math.max(1, versionBytes, storedBytes, largest[0]?.bytes ?? 0);
      const row = (bytes: number, label: string) =>
        `${formatBytes(bytes).padStart(10)}  ${'#'.repeat(Math.ceil((BAR_WIDTH * bytes) / scale)).padEnd(BAR_WIDTH, '.')}  ${label}`;
      const lines = [
        row(versionBytes, `${count(versions, 'version')}, as whole files`),
        row(storedBytes, 'stored'),
        row(savedBytes, `saved (${Math.round((100 * savedBytes) / Math.max(1, versionBytes))}%)`),
        row(freeableBytes, 'that `s3lfs cleanup` would free'),
        ...(largest.length > 0 ? ['', 'Largest assets, with all their versions:'] : []),
        ...largest.map((asset) =>
          row(asset.bytes, `${reporter.path(asset.path)} (${count(asset.versions, 'version')})`),
        ),
      ];
      const columns = (...cells: string[]) =>
        cells.map((cell, index) => (index < 2 ? cell.padStart(10) : cell)).join('  ');
      const folders = result.folders.map(({ path, versions, storedBytes, exclusiveBytes }) =>
        columns(
          formatBytes(storedBytes),
          formatBytes(exclusiveBytes),
          `${reporter.path(path) || '.'} (${count(versions, 'version')})`,
        ),
      );
      const table =
        folders.length > 0 ? [columns('Stored', 'Only here', 'Folder'), ...reporter.firstFew(folders)] : [];
      reporter.finish(result, {
        lines: paths.length > 0 ? table : [...lines, ...(table.length > 0 ? ['', ...table] : [])],
      });
    });

  cli
    .command(
      'copy <bucket> <prefix>',
      'copy every version to another bucket or a folder, as a backup or to move there',
      [
        'copy /mnt/backup game',
        'copy new-bucket game --to-endpoint-url https://s3.example.com --to-profile new --switch',
      ],
    )
    .option('--to-endpoint-url <url>', "the copy's server (default: the repository's)")
    .option('--to-region <region>', "the copy's region")
    .option('--to-profile <name>', 'the AWS profile for the copy')
    .option('--create-bucket', 'create the bucket if it does not exist')
    .option('--switch', 'then point the repository at the copy')
    .option('--encrypt', "encrypt the copy with the team's own keys (default: if the store is encrypted)")
    .option('--no-encrypt', 'decrypt the copy of an encrypted store')
    .option('--deep', 'also read what the copy has already, and mend it; --switch does so too')
    .option('--allow-missing', 'do not fail for versions that the store itself lacks')
    .option('--store-lost', "do without the repository's store, to switch to a backup of it")
    .option('--allow-purged', 'also copy purged content that this clone or a former store has')
    .runs(async (repository, reporter, bucket: string, prefix: string, flags: CopyOptions) => {
      const result = await repository.copy({
        ...flags,
        bucket,
        prefix,
        onRecoveryKey: reporter.showRecoveryKey,
      });
      const { copied, versions, transferredBytes, changed, switched } = result;
      if (changed.length > 0) {
        reporter.note(
          `the repository now uses the copy; commit ${changed.join(' and ')}, and push it to the default branch`,
          flags.storeLost
            ? undefined
            : 'keep the old store until everyone has pulled, and run this command once more before you delete it',
        );
      } else if (flags.switch && !switched)
        reporter.event({ type: 'warning', message: 'did not switch, because the copy is not whole' });
      const present = versions - copied - result.purged - result.failures.length;
      const rest = present > 0 && !flags.allowMissing ? `; ${withCommas(present)} there already` : '';
      const summary = `Copied ${count(copied, 'version')} to ${result.prefix}/ in ${result.store}: sent ${formatBytes(transferredBytes)}${rest}`;
      reporter.finish(result, {
        summary: summarise(summary, {
          'left out as purged': result.purged,
          failed: result.failures.length,
        }),
      });
    });

  cli
    .command('doctor', "check this clone's set-up, and try each kind of request on the bucket", ['doctor'])
    .runs(async (repository, reporter, flags: CommonFlags) => {
      const result = await repository.doctor();
      const amount = (status: string) =>
        result.findings.filter((finding) => finding.status === status).length;
      const lines = result.findings.flatMap(({ check, status, message, fix }) => [
        ...(flags.quiet && status === 'ok'
          ? []
          : [`${status.padEnd(8)}${check.padEnd(19)}${printable(message)}`]),
        ...(fix === undefined ? [] : [`${'fix:'.padStart(26)} ${printable(fix)}`]),
      ]);
      reporter.failed = amount('problem') > 0;
      reporter.finish(result, {
        lines,
        summary: `${count(amount('problem'), 'problem')}, ${count(amount('warning'), 'warning')}`,
      });
    });
}
