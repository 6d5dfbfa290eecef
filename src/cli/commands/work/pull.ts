import type { Cli } from '../../cli.js';
import { passOnToGit } from '../../git-arguments.js';
import type { CommonFlags } from '../../run-command.js';
import { describeSync, firstFew, listSynced } from '../../summary.js';

const VALUED = {
  short: 'sXo',
  long: 'strategy strategy-option depth deepen shallow-since shallow-exclude upload-pack refmap server-option negotiation-tip cleanup',
};

export function addPull(cli: Cli): void {
  const command = cli.command(
    'pull [remote] [branches...]',
    'git pull and sync, unless an incoming version meets an edit; other options go to git',
    ['pull', 'pull --rebase origin main'],
  );
  const split = passOnToGit(command, VALUED);
  command.runs(async (repository, reporter) => {
    const flags = command.opts<CommonFlags>();
    const { operands: from, gitArguments } = split();
    const result = await repository.pull({ from, gitArguments, interactive: true });
    reporter.finish(result, {
      lines: firstFew(listSynced(reporter, result), flags),
      summary: result.failures.length > 0 && result.restored.length === 0 ? undefined : describeSync(result),
    });
  });
}
