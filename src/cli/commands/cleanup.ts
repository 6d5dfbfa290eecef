import type { CleanupOptions } from '../../operations/upkeep/cleanup.js';
import type { Claimed, CleanupPlan, Tally } from '../../operations/upkeep/cleanup-plan.js';
import { count, formatBytes, formatDuration, parseDuration } from '../../support/units.js';
import { type Cli, valueOf } from '../cli.js';
import { askToGoAhead } from '../confirm.js';
import { printable } from '../printable.js';
import type { Reporter } from '../reporter.js';
import type { CommonFlags } from '../run-command.js';
import { summarise } from '../summary.js';

type Flags = CommonFlags & CleanupOptions & { dryRun?: boolean; force?: boolean };

const MAX_LISTED = 10;
const DAYS = {
  parse: (text: string) => (/^\d{1,6}$/.test(text) ? Number(text) : undefined),
  expected: 'a whole number of days',
};

export function addCleanup(cli: Cli): void {
  cli
    .command('cleanup', 'free the content that no commit needs, after showing the plan and asking', [
      'cleanup --dry-run',
      'cleanup --keep-days 90',
      'cleanup --force',
    ])
    .option('--dry-run', 'only show the plan')
    .option('--force', 'do not ask')
    .option(
      '--grace <duration>',
      'leave younger content alone, and keep what goes in the trash for as long (default: 14d)',
      valueOf({ parse: parseDuration, expected: 'a time such as 14d, 12h or 30m, or 0' }),
    )
    .option('--keep-days <n>', "keep only every ref's tip and the commits of the last N days", valueOf(DAYS))
    .option('--current', 'keep only the current manifest')
    .option(
      '--claim-days <n>',
      'give up what other clones uploaded more than N days ago and never pushed',
      valueOf(DAYS),
    )
    .option('--sole-owner', 'go on despite signs that another repository uses the prefix')
    .runs(async (repository, reporter, flags: Flags) => {
      const { grace, keepDays, current, claimDays, soleOwner } = flags;
      const confirm = (plan: CleanupPlan) => showAndAsk(plan, flags, reporter);
      const result = await repository.cleanup({ grace, keepDays, current, claimDays, soleOwner, confirm });
      const { going, bytesFreedNow, done, hasWork, versioned } = result;
      const freed = versioned
        ? '; the bucket frees no space until their earlier versions go'
        : ` and freed ${formatBytes(bytesFreedNow)}`;
      const outcome = `Removed ${count(going.length, 'version')}${freed}`;
      reporter.finish(result, {
        summary: done ? summarise(outcome, {}) : hasWork ? 'Nothing was changed' : 'There is nothing to do',
      });
    });
}

async function showAndAsk(plan: CleanupPlan, flags: Flags, reporter: Reporter): Promise<boolean> {
  const asks = plan.hasWork && !flags.dryRun && !flags.force;
  if (!flags.json && (asks || !flags.quiet)) reporter.print(planLines(plan, flags, reporter));
  const warn = (message: string) => reporter.complain('warning', { message });
  if (flags.current)
    warn(
      'with --current, older commits, other branches and stashes will no longer check out the versions that go',
    );
  if (plan.grace === 0)
    warn('with --grace 0, nobody may be uploading or pushing, and nothing passes through the trash');
  if (!asks) return plan.hasWork && !flags.dryRun;
  return askToGoAhead(flags);
}

function planLines(plan: CleanupPlan, { verbose, keepDays, current }: Flags, reporter: Reporter): string[] {
  const { going, bytesFreedNow, bytesFreedLater } = plan;
  const grace = formatDuration(plan.grace);
  const versions = ({ versions: amount, bytes }: Tally) =>
    `${count(amount, 'version')} (${formatBytes(bytes)})`;
  const unpushed = (each: Claimed) =>
    `${versions(each)} not yet pushed by ${printable(each.owner)}, since ${each.since.slice(0, 10)}`;
  const commits = count(plan.keptCommits, 'commit');
  const keepers = current
    ? 'HEAD'
    : keepDays === undefined
      ? `the ${commits} of all branches, tags and stashes`
      : `the ${commits} at a tip or of the last ${count(keepDays, 'day')}`;
  const listed = going.slice(0, verbose ? Infinity : MAX_LISTED);
  const when = (amount: number, line: string) => (amount > 0 ? [line] : []);
  return [
    `Keep     ${versions(plan.needed)} named by ${keepers}, or by a work tree`,
    ...plan.claimed.map((each) => `Keep     ${unpushed(each)}`),
    ...plan.givenUp.map((each) => `Give up  ${unpushed(each)}`),
    ...when(plan.tooNew.versions, `Keep     ${versions(plan.tooNew)} stored in the last ${grace}`),
    ...when(plan.restored.versions, `Restore  ${versions(plan.restored)} from the trash, needed again`),
    ...when(going.length, `${plan.grace === 0 ? 'Delete  ' : 'Trash   '} ${count(going.length, 'version')}:`),
    ...listed.map(
      ({ sha256, size, path }) =>
        `  ${sha256.slice(0, 12)} ${formatBytes(size).padStart(10)}  ${path === undefined ? '(in no commit)' : reporter.path(path)}`,
    ),
    ...when(going.length - listed.length, `  and ${going.length - listed.length} more; --verbose lists them`),
    ...when(plan.packsToRepack, `Repack   ${count(plan.packsToRepack, 'small or mostly dead pack')}`),
    ...when(plan.bundlesToRewrite, `Rewrite  ${count(plan.bundlesToRewrite, 'bundle')}`),
    ...when(plan.uploadsToAbort, `Abort    ${count(plan.uploadsToAbort, 'unfinished upload')}`),
    `Frees    ${formatBytes(bytesFreedNow)} now${bytesFreedLater > 0 ? `, and ${formatBytes(bytesFreedLater)} at a cleanup ${grace} from now` : ''}`,
  ];
}
