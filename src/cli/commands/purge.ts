import type { PurgePlan } from '../../operations/upkeep/purge.js';
import { hashesOf } from '../../support/collections.js';
import { count, formatBytes } from '../../support/units.js';
import type { Cli } from '../cli.js';
import { askToGoAhead } from '../confirm.js';
import type { Reporter } from '../reporter.js';
import type { CommonFlags } from '../run-command.js';
import { summarise } from '../summary.js';

type Flags = CommonFlags & { dryRun?: boolean; force?: boolean };

const OUT_OF_REACH =
  "a purge cannot reach other clones and their caches, backups made with `s3lfs copy`, the provider's own copies, or the names and hashes in git's history";

export function addPurge(cli: Cli): void {
  cli
    .command(
      'purge <paths...>',
      'destroy every version of files for good, after showing the plan and asking',
      ['purge keys/signing.p12 --dry-run', "purge '**/alice.jpg'"],
    )
    .option('--dry-run', 'only show the plan')
    .option('--force', 'do not ask')
    .runs(async (repository, reporter, paths: string[], flags: Flags) => {
      const result = await repository.purge({
        paths,
        confirm: (plan) => showAndAsk(plan, flags, reporter),
      });
      const { done, versions, removed, failures } = result;
      if (done && removed.length > 0) {
        const hint =
          'commit and push that, or a new clone cannot check this branch out: `s3lfs commit -m MESSAGE`';
        reporter.event({
          type: 'note',
          message: 'staged the removal of these files',
          paths: removed,
          hint,
        });
      }
      if (done) reporter.note(OUT_OF_REACH, 'if it was a secret, change it');
      const outcome = `Purged ${count(distinct(versions), 'version')}, and read the bucket back`;
      reporter.finish(result, {
        summary: done ? summarise(outcome, { failed: failures.length }) : 'Nothing was changed',
      });
    });
}

/** The plan lists everything, since nothing brings it back. */
async function showAndAsk(
  { versions, failures }: PurgePlan,
  flags: Flags,
  reporter: Reporter,
): Promise<boolean> {
  const asks = versions.length > 0 && !flags.dryRun && !flags.force;
  const lineOf = ({ sha256 = '', size, path }: { sha256?: string; size?: number; path: string }) =>
    `  ${sha256.slice(0, 12)} ${(size === undefined ? '' : formatBytes(size)).padStart(10)}  ${reporter.path(path)}`;
  if (!flags.json && (asks || !flags.quiet)) {
    reporter.print([
      `Destroy  ${count(distinct(versions), 'version')}, with no trash and no way back:`,
      ...versions.map(lineOf),
      ...(failures.length > 0
        ? ['Keep     these, which other files share or may share:', ...failures.map(lineOf)]
        : []),
    ]);
  }
  return asks ? askToGoAhead(flags) : versions.length > 0 && !flags.dryRun;
}

function distinct(versions: PurgePlan['versions']): number {
  return new Set(hashesOf(versions)).size;
}
