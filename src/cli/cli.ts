import { type Command, InvalidArgumentError, Option } from 'commander';
import type { RepositoryOptions } from '../clone/session/context.js';
import { type Definition, DEFINITIONS } from '../clone/settings/settings.js';
import { Repository } from '../operations/repository.js';
import type { Reporter } from './reporter.js';
import { type Action, type CommonFlags, EXIT, runCommand } from './run-command.js';

/** A parser for a flag's value, for commander. */
export function valueOf<T>({ parse, expected }: Definition<T>) {
  return (text: string): T => {
    const value = parse(text);
    if (value === undefined) throw new InvalidArgumentError(`Use ${expected}.`);
    return value;
  };
}

export const PORT_OPTION = [
  '--port <n>',
  'the port on 127.0.0.1 (default: any free one)',
  valueOf({
    parse: (text) => (/^\d{1,5}$/.test(text) && Number(text) < 65_536 ? Number(text) : undefined),
    expected: 'a number up to 65535',
  }),
] as const;

const describeExamples = (examples: string[]) =>
  ['\nExamples:', ...examples.map((each) => `  s3lfs ${each}`)].join('\n');

export interface CliCommand extends Command {
  /** Like `action`, for a command that runs in the work tree that holds the current folder. */
  runs(work: (repository: Repository, reporter: Reporter, ...args: never[]) => Promise<void>): Command;
  /** The same, for a command that needs no work tree. */
  runsAnywhere(
    work: (options: RepositoryOptions, reporter: Reporter, ...args: never[]) => Promise<void>,
  ): Command;
}

/** Defines commands with the common flags, and keeps the exit code of the one that ran. */
export class Cli {
  /** Those of all its commands. */
  private readonly examples: string[] = [];

  constructor(
    readonly program: Command,
    readonly outcome = { exitCode: EXIT.done },
  ) {}

  /** A command that holds others. */
  group(name: string, description: string): Cli {
    const group = new Cli(this.program.command(name).description(description), this.outcome);
    group.program.addHelpText('after', () => describeExamples(group.examples));
    return group;
  }

  command(
    usage: string,
    description: string,
    examples: string[],
    options?: { isDefault: boolean },
  ): CliCommand {
    const command = this.program.command(usage, options).description(description);
    const common = [
      new Option('--endpoint-url <url>', 'the S3-compatible server to use'),
      new Option('--region <region>', "the bucket's region"),
      new Option('--profile <name>', 'the AWS profile to take credentials from'),
      new Option('--no-sign-request', 'send no credentials, for a public bucket'),
      new Option('--use-acceleration', 'use S3 Transfer Acceleration'),
      new Option('--workers <n>', 'tasks in flight (default: 32)').argParser(valueOf(DEFINITIONS.workers)),
      new Option('--max-bandwidth <rate>', 'the most bytes a second, such as 5MB/s').argParser(
        valueOf(DEFINITIONS.maxBandwidth),
      ),
      new Option('-v, --verbose', 'say more'),
      new Option('-q, --quiet', 'print only warnings and errors'),
      new Option('--json', 'print the result as one JSON object'),
      new Option('--metrics', 'report worker utilisation, task times and parallelism'),
    ];
    for (const option of common) command.addOption(option.helpGroup('Common options:'));
    command.addHelpText('after', describeExamples(examples));
    this.examples.push(...examples);
    const runsAnywhere: CliCommand['runsAnywhere'] = (work) =>
      command.action((...args: unknown[]) =>
        this.runAnywhere(command.opts(), (options, reporter) =>
          work(options, reporter, ...(args as never[])),
        ),
      );
    const runs: CliCommand['runs'] = (work) =>
      runsAnywhere(async (options, reporter, ...args) => {
        const repository = await Repository.open('.', options);
        reporter.showPathsFrom(repository.root);
        await work(repository, reporter, ...args);
      });
    return Object.assign(command, { runs, runsAnywhere });
  }

  async runAnywhere(flags: CommonFlags, action: Action): Promise<void> {
    this.outcome.exitCode = await runCommand(flags, action);
  }
}
