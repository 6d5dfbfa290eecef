import { Option } from 'commander';
import { inAnyTree } from '../../clone/session/any-tree.js';
import { openContext } from '../../clone/session/context.js';
import { cat } from '../../operations/history/cat.js';
import { diffAll, splitDiffArguments } from '../../operations/history/diff.js';
import { Repository } from '../../operations/repository.js';
import { count } from '../../support/units.js';
import type { Cli } from '../cli.js';
import { sumByFolder } from '../folder-sums.js';
import { describeVersions } from '../log-lines.js';
import { markdownTable } from '../markdown.js';
import type { CommonFlags } from '../run-command.js';
import { describeDifferences, describeDownload, summarise } from '../summary.js';

/** A longer list is summed by folder. */
const MAX_DIFFERENCES = 100;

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
      'diff [words...]',
      'list the files that differ between two commits, or a commit and the work tree',
      ['diff', 'diff v1.0 main', 'diff v1.0 main -- data/train', 'diff --markdown origin/main...HEAD'],
    )
    .usage('[options] [from] [to] [--] [paths...]')
    .addOption(
      new Option('--markdown', 'print a table of the large files, for a review on a git host').conflicts(
        'json',
      ),
    )
    .runsAnywhere(async (options, reporter, words: string[], flags: CommonFlags & { markdown?: true }) => {
      const context = await openContext('.', options);
      reporter.showPathsFrom(context.git.root);
      const dashes = process.argv.indexOf('--');
      const asked = await splitDiffArguments(
        context,
        words,
        dashes < 0 ? undefined : process.argv.length - dashes - 1,
      );
      const { differences, files } = await diffAll(context, asked);
      const isSummed = files.length > MAX_DIFFERENCES && !flags.verbose && !flags.markdown;
      const lines = flags.markdown
        ? markdownTable(differences)
        : (isSummed ? sumByFolder : describeDifferences)(reporter, files);
      const summary = isSummed
        ? `${count(files.length, 'file')} differ; name a folder, or add --verbose to list them all`
        : undefined;
      reporter.finish({ differences, files }, { lines, summary });
    });

  cli
    .command('cat <path>', "write a file's staged or committed content to stdout", [
      'cat v1.0:data/train.csv | head',
      'cat --rev v1.0 data/train.csv',
      'cat --range 0-1023 model.safetensors',
    ])
    .option('--rev <rev>', "that commit's version")
    .option('--range <range>', 'only the bytes START-END, both included, or START-, or -N for the last N')
    .runsAnywhere((options, _reporter, path: string, flags: { rev?: string; range?: string }) =>
      inAnyTree('.', options, (context) =>
        cat(context, {
          path,
          revision: flags.rev,
          range: flags.range,
          write: (bytes) => new Promise((resolve) => process.stdout.write(bytes, (error) => resolve(!error))),
        }),
      ),
    );

  cli
    .command('get <url> <paths...>', 'download files from a repository, with no clone', [
      'get https://example.com/lab/vision.git data/train',
      "get git@example.com:studio/game.git 'audio/**/*.wav' --rev v1.0 -o sounds",
    ])
    .option('--rev <rev>', "that branch's, tag's or commit's versions")
    .option('-o, --output <dir>', 'the folder to write them in, under their own paths')
    .option('-f, --force', 'replace files that have other content')
    .option('--delete', 'delete the files under PATH that the revision lacks')
    .runsAnywhere(
      async (
        options,
        reporter,
        url: string,
        paths: string[],
        flags: CommonFlags & { rev?: string; output?: string; force?: true; delete?: true },
      ) => {
        const { rev: revision, output, force } = flags;
        const result = await Repository.get(url, {
          ...options,
          paths,
          revision,
          output,
          force,
          delete: flags.delete,
        });
        const { restored, unchanged, failures } = result;
        reporter.finish(result, {
          lines: [
            ...reporter.verbose('get', restored),
            ...reporter.firstFew(result.deleted.map((path) => `deleted ${reporter.path(path)}`)),
          ],
          summary: summarise(`Got ${describeDownload(result)}`, {
            deleted: result.deleted.length,
            'up to date': unchanged,
            failed: failures.length,
          }),
        });
      },
    );
}
