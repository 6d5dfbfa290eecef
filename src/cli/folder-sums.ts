import type { Difference } from '../manifest/compare.js';
import { groupBy, sum } from '../support/collections.js';
import { formatBytes, withCommas } from '../support/units.js';
import type { Reporter } from './reporter.js';

const MAX_FOLDERS = 20;

/** A line for each folder, as deep as still makes a short list. */
export function sumByFolder(reporter: Reporter, differences: Difference[]): string[] {
  const at = (depth: number) =>
    groupBy(differences, ({ path }) => path.split('/').slice(0, -1).slice(0, depth).join('/'));
  const deepest = differences.reduce((most, { path }) => Math.max(most, path.split('/').length - 1), 0);
  let depth = 1;
  while (depth < deepest && at(depth + 1).size <= MAX_FOLDERS) depth++;
  return Array.from(at(depth), ([folder, own]) => {
    const counts = Array.from(
      groupBy(own, ({ kind }) => kind),
      ([kind, { length }]) => `${withCommas(length)} ${kind}`,
    );
    const [before, after] = [sum(own, ({ oldSize = 0 }) => oldSize), sum(own, ({ size = 0 }) => size)];
    return `${reporter.path(folder) || '.'}/  ${counts.sort().join(', ')} (${formatBytes(before)} -> ${formatBytes(after)})`;
  });
}
