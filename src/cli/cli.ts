import { InvalidArgumentError, Option, type Command } from 'commander';
import { Repository } from '../repository/repository.js';
import type { RepositoryOptions } from '../repository/session.js';
import { DEFINITIONS, type Settings } from '../repository/settings.js';
import { hasCode, toError } from '../support/errors.js';
import { Reporter, type OutputFlags } from './reporter.js';

export const EXIT = { done: 0, failed: 1, badInput: 2, interrupted: 130 };

export interface CommonFlags
  extends OutputFlags, Pick<Settings, 'endpointUrl' | 'region' | 'profile' | 'workers'> {
  signRequest?: boolean;
  useAcceleration?: boolean;
}

/** A parser for a flag's value, for commander. */
export function valueOf<T>({
  parse,
  expected,
}: {
  parse: (text: string) => T | undefined;
  expected: string;
}) {
  return (text: string): T => {
    const value = parse(text);
    if (value === undefined) throw new InvalidArgumentError(`Use ${expected}.`);
    return value;
  };
}

/** What all commands share: the common flags, Ctrl-C, error output and the exit code. */
export class Cli {
  exitCode = EXIT.done;

  constructor(readonly program: Command) {}

  command(usage: string, description: string, examples: string[]): Command {
    const command = this.program.command(usage).description(description);
    const common = [
      new Option('--endpoint-url <url>', 'the S3-compatible server to use'),
      new Option('--region <region>', "the bucket's region"),
      new Option('--profile <name>', 'the AWS profile to take credentials from'),
      new Option('--no-sign-request', 'send no credentials, for a public bucket'),
      new Option('--use-acceleration', 'use S3 Transfer Acceleration'),
      new Option('--workers <n>', 'tasks in flight (default: 32 or more)').argParser(
        valueOf(DEFINITIONS.workers),
      ),
      new Option('-v, --verbose', 'say more'),
      new Option('-q, --quiet', 'print only warnings and errors'),
      new Option('--json', 'print the result as one JSON object'),
      new Option('--metrics', 'report worker utilisation, task times and parallelism'),
    ];
    for (const option of common) command.addOption(option.helpGroup('Common options:'));
    return command.addHelpText(
      'after',
      `\nExamples:\n${examples.map((example) => `  s3lfs ${example}`).join('\n')}`,
    );
  }

  /** Runs a command in the work tree that holds the current folder. */
  run(
    flags: CommonFlags,
    command: (repository: Repository, reporter: Reporter) => Promise<void>,
  ): Promise<void> {
    return this.runAnywhere(flags, async (options, reporter) => {
      const repository = await Repository.open('.', options);
      reporter.showPathsFrom(repository.root);
      await command(repository, reporter);
    });
  }

  async runAnywhere(
    flags: CommonFlags,
    command: (options: RepositoryOptions, reporter: Reporter) => Promise<void>,
  ) {
    const { endpointUrl, region, profile, workers, useAcceleration, signRequest } = flags;
    const noSignRequest = signRequest === false ? true : undefined;
    const settings = { endpointUrl, region, profile, workers, useAcceleration, noSignRequest };
    const reporter = new Reporter(flags);
    const controller = new AbortController();
    const interrupt = () => {
      // Every step is safe to kill, so a second Ctrl-C need not wait.
      if (controller.signal.aborted) process.exit(EXIT.interrupted);
      controller.abort();
    };
    process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
    try {
      await command(
        { settings, signal: controller.signal, onEvent: (event) => reporter.event(event) },
        reporter,
      );
      if (reporter.failed) this.exitCode = EXIT.failed;
    } catch (cause) {
      const error = toError(cause);
      reporter.error(error);
      if (controller.signal.aborted) this.exitCode = EXIT.interrupted;
      else if (hasCode(error, 'usage', 'no-repository', 'no-manifest', 'bad-manifest', 'bad-config')) {
        this.exitCode = EXIT.badInput;
      } else this.exitCode = EXIT.failed;
    } finally {
      process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
    }
  }
}
