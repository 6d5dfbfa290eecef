import type { Difference } from '../manifest/compare.js';
import { endsOf } from '../manifest/compare.js';
import { groupBy } from '../support/collections.js';
import { unicodeEscape } from '../support/text.js';
import { count, formatBytes, KiB, withCommas } from '../support/units.js';
import { printablePath } from './printable.js';

/** GitHub drops a job summary of over 1 MiB. */
const MAX_BYTES = 512 * KiB;

/** The changed assets, with paths from the root, in GitHub's flavour of Markdown. */
export function markdownTable(differences: Difference[]): string[] {
  if (differences.length === 0) return ['No assets changed.'];
  const rows: string[] = [];
  let bytes = 0;
  for (const difference of differences) {
    const row = rowOf(difference);
    if ((bytes += Buffer.byteLength(row)) > MAX_BYTES) break;
    rows.push(row);
  }
  const tallies = Array.from(
    groupBy(differences, ({ kind }) => kind),
    ([kind, group]) => `${withCommas(group.length)} ${kind}`,
  );
  const rest = differences.length - rows.length;
  return [
    `${count(differences.length, 'asset')}: ${tallies.join(', ')}.`,
    '',
    '| Change | Asset | Before | After | Difference |',
    '| --- | --- | ---: | ---: | ---: |',
    ...rows,
    ...(rest > 0 ? ['', `The table leaves out ${count(rest, 'asset')}; \`s3lfs diff\` lists all.`] : []),
  ];
}

function rowOf(difference: Difference): string {
  const { kind, oldSize, size } = difference;
  const growth = (kind === 'removed' ? 0 : (size ?? NaN)) - (kind === 'added' ? 0 : (oldSize ?? NaN));
  const cells = [
    kind,
    endsOf(difference).map(asCode).join(' \u2192 '),
    kind === 'added' ? '' : formatBytes(oldSize),
    kind === 'removed' ? '' : formatBytes(size),
    growth ? (growth > 0 ? '+' : '-') + formatBytes(Math.abs(growth)) : '',
  ];
  return `| ${cells.join(' | ')} |`;
}

/** In a code span nothing is markup, a link or a mention. A table still splits at a bar, and parsers differ on a backslash before one. */
function asCode(path: string): string {
  const text = printablePath(path)
    .replace(/\\(?=\|)/g, unicodeEscape)
    .replaceAll('|', '\\|');
  const fence = '`'.repeat(1 + Math.max(0, ...Array.from(text.matchAll(/`+/g), ([run]) => run.length)));
  const space = /^[` ]|[` ]$/.test(text) ? ' ' : '';
  return fence + space + text + space + fence;
}
