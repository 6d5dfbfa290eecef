import type { LoggedVersion } from '../operations/history/log.js';
import { groupBy, pathsOf } from '../support/collections.js';
import { formatBytes } from '../support/units.js';
import { printable } from './printable.js';
import { Reporter } from './reporter.js';

/** A line for each version of one file; or for a folder, a line for each commit with its files under it. */
export function describeVersions(reporter: Reporter, versions: LoggedVersion[]): string[] {
  const width = Math.max(0, ...new Set(versions.map(({ author }) => author.length)));
  const lineOf = ({ commit, date, author }: LoggedVersion, amount: string[], subject: string) =>
    printable([commit.slice(0, 10), date.slice(0, 10), ...amount, author.padEnd(width), subject].join('  '));
  if (versions[0]?.isCurrent === undefined)
    return [...groupBy(versions, ({ commit }) => commit).values()].flatMap((group) => [
      lineOf(group[0], [], group[0].subject),
      ...reporter
        .firstFew(
          group.map(({ kind, path, oldPath }) => `${kind.padEnd(7)}  ${reporter.move(oldPath, path)}`),
        )
        .map((line) => `  ${line}`),
    ]);
  const formerNames = new Set(versions.map(({ oldPath }) => oldPath));
  const name = pathsOf(versions).find((path) => !formerNames.has(path)) ?? versions[0].path;
  return versions.map((version) => {
    const { kind, size, subject, path, isCurrent, isExpired } = version;
    const remarks = [
      path === name ? [] : `as ${reporter.path(path)}`,
      isCurrent && kind !== 'removed' ? 'current' : [],
      isExpired ? 'expired: no longer in the bucket' : [],
    ].flat();
    const amount = kind === 'removed' ? 'removed' : formatBytes(size);
    return lineOf(
      version,
      [amount.padStart(10)],
      subject + (remarks.length > 0 ? ` (${remarks.join('; ')})` : ''),
    );
  });
}
