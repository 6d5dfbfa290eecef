import { Repository } from '../../../operations/repository.js';
import { Cli } from '../../cli.js';
import type { CommonFlags } from '../../run-command.js';
import { describeDownload, summarise } from '../../summary.js';

export function addGet(cli: Cli): void {
  cli
    .command('get <url> <paths...>', 'download assets from a repository, with no clone', [
      'get https://example.com/lab/vision.git data/train',
      "get git@example.com:studio/game.git 'audio/**/*.wav' --rev v1.0 -o sounds",
    ])
    .option('--rev <rev>', "that branch's, tag's or commit's versions")
    .option('-o, --output <dir>', 'the folder to write them in, under their own paths')
    .option('-f, --force', 'replace files that have other content')
    .action(
      (url: string, paths: string[], flags: CommonFlags & { rev?: string; output?: string; force?: true }) =>
        cli.runAnywhere(flags, async (options, reporter) => {
          const { rev: revision, output, force } = flags;
          const result = await Repository.get(url, { ...options, paths, revision, output, force });
          const { restored, unchanged, failures } = result;
          reporter.finish(result, {
            lines: reporter.verbose('get', restored),
            summary: summarise(`Got ${describeDownload(result)}`, {
              'up to date': unchanged,
              failed: failures.length,
            }),
          });
        }),
    );
}
