import type { SyncResult } from '../clone/files/sync.js';
import type { Transferred } from '../clone/session/events.js';
import type { Difference } from '../manifest/compare.js';
import { count, formatBytes } from '../support/units.js';
import type { Reporter } from './reporter.js';

/** `3 files (1.4 GiB): uploaded 2.1 MiB, reused 1.4 GiB` */
export function describeTransfer(
  files: number,
  verb: 'uploaded' | 'downloaded',
  result: Transferred,
): string {
  const { bytes, transferredBytes, reusedBytes } = result;
  const moved = `${verb} ${formatBytes(transferredBytes)}, reused ${formatBytes(reusedBytes)}`;
  return `${count(files, 'file')} (${formatBytes(bytes)}): ${moved}`;
}

/** Ends a summary with each tally that is not zero, and the time taken. */
export function summarise(start: string, tallies: Record<string, number>): string {
  const rest = Object.entries(tallies).map(([label, amount]) =>
    amount > 0 ? `; ${count(amount, 'file')} ${label}` : '',
  );
  return `${start}${rest.join('')} (${(performance.now() / 1000).toFixed(1)} s)`;
}

export function describeDownload(result: Transferred & { restored: string[] }): string {
  const { length } = result.restored;
  if (length === 0) return 'nothing';
  // What git writes is not counted in bytes.
  return result.bytes > 0 ? describeTransfer(length, 'downloaded', result) : count(length, 'file');
}

export function describeSync(result: SyncResult): string {
  const { removed, conflicts, failures } = result;
  return summarise(`Checked out ${describeDownload(result)}`, {
    removed: removed.length,
    kept: conflicts.length,
    failed: failures.length,
  });
}

/** A line for each difference, as `diff` prints them. */
export function describeDifferences(reporter: Reporter, differences: Difference[]): string[] {
  return differences.map(({ kind, path, oldPath, oldSize, size }) => {
    const names = [oldPath ?? [], path].flat().map((name) => reporter.path(name));
    const sizes = kind === 'changed' ? [oldSize, size] : [size ?? oldSize];
    return `${kind.padEnd(7)}  ${names.join(' -> ')} (${sizes.map(formatBytes).join(' -> ')})`;
  });
}

export function listSynced(reporter: Reporter, { restored, removed }: SyncResult): string[] {
  return [
    ...restored.map((path) => `checkout ${reporter.path(path)}`),
    ...removed.map((path) => `remove ${reporter.path(path)}`),
  ];
}
