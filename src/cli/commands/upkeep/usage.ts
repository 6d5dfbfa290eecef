import { count, formatBytes } from '../../../support/units.js';
import type { Cli } from '../../cli.js';

const BAR_WIDTH = 24;

export function addUsage(cli: Cli): void {
  cli
    .command('usage', 'show what the history would take as whole files, and what the bucket really holds', [
      'usage',
      'usage --json',
    ])
    .runs(async (repository, reporter) => {
      const result = await repository.usage();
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
      reporter.finish(result, { lines });
    });
}
