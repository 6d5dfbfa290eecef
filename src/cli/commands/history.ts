import { Option } from 'commander';
import { Repository } from '../../operations/repository.js';
import type { Cli } from '../cli.js';
import { describeVersions } from '../log-lines.js';
import { markdownTable } from '../markdown.js';
import type { CommonFlags } from '../run-command.js';
import { describeDifferences, describeDownload, summarise } from '../summary.js';

export function addHistory(cli: Cli): void {
  cli
    .command('log [path]', "list a file's versions, or the changes in a folder or everywhere, newest first", [
      'log art/hero.psd',
      'log art',
      'log',
    ])
    .option('--rev <rev>', "in that commit's history")
    .runs(async (repository, reporter, path: string | undefined, flags: { rev?: string }) => {
      const versions = await repository.log({ path, revision: flags.rev, checkBucket: true });
      reporter.finish({ versions }, { lines: describeVersions(reporter, versions) });
    });

  cli
    .command(
      'diff [from] [to]',
      'list the files that differ between two commits, or a commit and the work tree',
      ['diff', 'diff v1.0 main', 'diff --markdown origin/main...HEAD'],
    )
    .addOption(
      new Option('--markdown', 'print a table of the large files, for a review on a git host').conflicts(
        'json',
      ),
    )
    .runs(
      async (
        repository,
        reporter,
        from: string | undefined,
        to: string | undefined,
        flags: { markdown?: true },
      ) => {
        const { differences, files } = await repository.diffAll({ from, to });
        const lines = flags.markdown ? markdownTable(differences) : describeDifferences(reporter, files);
        reporter.finish({ differences, files }, { lines });
      },
    );

  cli
    .command('cat <path>', "write a file's staged or committed content to stdout", [
      'cat v1.0:data/train.csv | head',
      'cat --rev v1.0 data/train.csv',
      'cat --range 0-1023 model.safetensors',
    ])
    .option('--rev <rev>', "that commit's version")
    .option('--range <range>', 'only the bytes START-END, both included, or START-, or -N for the last N')
    .runs((repository, _reporter, path: string, flags: { rev?: string; range?: string }) =>
      repository.cat({
        path,
        revision: flags.rev,
        range: flags.range,
        write: (bytes) => new Promise((resolve) => process.stdout.write(bytes, (error) => resolve(!error))),
      }),
    );

  cli
    .command('get <url> <paths...>', 'download files from a repository, with no clone', [
      'get https://example.com/lab/vision.git data/train',
      "get git@example.com:studio/game.git 'audio/**/*.wav' --rev v1.0 -o sounds",
    ])
    .option('--rev <rev>', "that branch's, tag's or commit's versions")
    .option('-o, --output <dir>', 'the folder to write them in, under their own paths')
    .option('-f, --force', 'replace files that have other content')
    .runsAnywhere(
      async (
        options,
        reporter,
        url: string,
        paths: string[],
        flags: CommonFlags & { rev?: string; output?: string; force?: true },
      ) => {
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
      },
    );
}
