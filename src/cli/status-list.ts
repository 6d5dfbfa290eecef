import type { ChangedPath } from '../clone/assets/changes.js';
import { CHOOSE_FILE, CHOOSE_SIDE } from '../clone/assets/conflicts.js';
import type { AssetState } from '../clone/assets/judge.js';
import { holderOf } from '../clone/remote/lock-owners.js';
import { endsOf } from '../manifest/compare.js';
import type { StatusResult } from '../operations/assets/status.js';
import { groupBy, pathsOf } from '../support/collections.js';
import { byPath } from '../support/text.js';
import { withCommas } from '../support/units.js';
import { printable } from './printable.js';
import { Reporter } from './reporter.js';

/** In the order of the list. */
const LABELS = [
  'conflict',
  'changed',
  'new',
  'moved',
  'deleted',
  'not pushed',
  'out of date',
  'missing',
  'locked',
  'unlocked',
  'unchanged',
] as const;
type Label = (typeof LABELS)[number];

/** Lists that only say how things stand may be cut short. */
const MAY_BE_CUT: Label[] = ['not pushed', 'out of date', 'missing'];

interface Row {
  label: Label;
  path: string;
  oldPath?: string;
  remarks: string[];
}

/** One line for each file, and then what to do next. */
export function describeStatus(
  reporter: Reporter,
  result: StatusResult,
): { lines: string[]; summary: string } {
  const groups = groupBy(rowsOf(result).sort(byPath), ({ label }) => label);
  const labels = LABELS.filter((label) => groups.has(label));
  const width = Math.max(0, ...labels.map((label) => label.length));
  const lines = labels.flatMap((label) => {
    const own = (groups.get(label) ?? []).map(({ path, oldPath, remarks }) => {
      const rest = remarks.length > 0 ? `  (${printable(remarks.join('; '))})` : '';
      return `${label.padEnd(width)}  ${reporter.move(oldPath, path)}${rest}`;
    });
    return MAY_BE_CUT.includes(label) ? reporter.firstFew(own) : own;
  });
  const hints = hintsFor(result, new Set(labels));
  const tallies = labels.map((label) => `${withCommas(groups.get(label)?.length ?? 0)} ${label}`);
  const hasNews = labels.some((label) => label !== 'unchanged');
  return {
    lines: [...lines, ...(hints.length > 0 ? ['', ...hints] : [])],
    summary: [...(hasNews ? [] : ['Nothing to commit or push']), ...tallies].join(', '),
  };
}

/** A file's first fact is its label, and any others are remarks. */
function rowsOf(result: StatusResult): Row[] {
  const rows = new Map<string, Row>();
  const add = (path: string, label: Label, remark?: string) => {
    const row = rows.get(path);
    if (row) row.remarks.push(remark ?? label);
    else rows.set(path, { label, path, remarks: remark === undefined ? [] : [remark] });
  };
  for (const { path, oldPath, state, isStaged } of result.changes)
    rows.set(path, {
      label: state,
      path,
      oldPath,
      remarks: isStaged && state !== 'conflict' ? ['staged'] : [],
    });
  const assets = groupBy(result.assets, ({ state }) => state);
  const inState = (state: AssetState) => pathsOf(assets.get(state) ?? []);
  const left = new Set(result.changes.flatMap(endsOf));
  for (const path of result.notPushed) if (!rows.has(path)) add(path, 'not pushed');
  for (const path of new Set([...inState('stale'), ...result.incoming])) add(path, 'out of date');
  for (const path of [...inState('missing'), ...result.notDownloaded])
    if (!left.has(path)) add(path, 'missing');
  for (const { path, branch } of result.locks)
    add(path, 'locked', `locked by you${branch === undefined ? '' : ` on ${branch}`}`);
  for (const { path } of result.brokenLocks) add(path, 'unlocked', 'your lock was broken');
  for (const path of result.notLocked) add(path, 'unlocked', 'not locked');
  for (const lock of result.lockedByOthers) add(lock.path, 'locked', `locked by ${holderOf(lock)}`);
  for (const path of inState('clean')) if (!rows.has(path)) add(path, 'unchanged');
  return [...rows.values()];
}

function hintsFor(result: StatusResult, labels: Set<Label>): string[] {
  const conflicts = result.changes.filter(({ state }) => state === 'conflict');
  const isMerges = ({ path, holder }: ChangedPath) => holder !== 'asset' || result.merging.includes(path);
  const isStale = result.assets.some(({ state }) => state === 'stale') || labels.has('missing');
  const hints: [boolean, string][] = [
    [conflicts.some(isMerges), `Both sides of the merge changed a file: ${CHOOSE_SIDE}.`],
    [!conflicts.every(isMerges), `A newer version has met your edit: ${CHOOSE_FILE}.`],
    [conflicts.length === 0 && result.changes.length > 0, 'Commit all with `s3lfs commit -a -m MESSAGE`.'],
    [labels.has('changed') || labels.has('deleted'), 'Discard a change with `s3lfs restore PATH`.'],
    [
      result.changes.some(({ isStaged, state }) => isStaged && state !== 'conflict'),
      'Unstage with `s3lfs restore --staged PATH`.',
    ],
    [result.notLocked.length > 0, 'Take your turn with `s3lfs lock PATH`.'],
    [result.lockedByOthers.length > 0, "Others' locks are as last seen; `s3lfs locks` looks again."],
    [
      result.notPushed.length > 0 && result.incoming.length + conflicts.length === 0,
      'Send your commits with `git push`; `s3lfs push --all` uploads the files of every branch.',
    ],
    [result.incoming.length > 0 && conflicts.length === 0, "Get the team's work with `s3lfs pull`."],
    [isStale, 'Get the files of this commit with `s3lfs sync`.'],
  ];
  return hints.flatMap(([applies, hint]) => (applies ? hint : []));
}
