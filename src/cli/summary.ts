import type { Transferred } from '../clone/session/events.js';
import { count, formatBytes } from '../support/units.js';
import type { SyncResult } from '../operations/assets/sync.js';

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

export function describeSync(result: SyncResult): string {
  const { restored, removed, conflicts, failures } = result;
  const what = restored.length > 0 ? describeTransfer(restored.length, 'downloaded', result) : 'nothing';
  return summarise(`Checked out ${what}`, {
    removed: removed.length,
    kept: conflicts.length,
    failed: failures.length,
  });
}
