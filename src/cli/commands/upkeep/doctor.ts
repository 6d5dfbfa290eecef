import { count } from '../../../support/units.js';
import type { Cli } from '../../cli.js';
import { printable } from '../../printable.js';
import type { CommonFlags } from '../../run-command.js';

export function addDoctor(cli: Cli): void {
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
