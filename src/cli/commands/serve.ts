import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { isatty } from 'node:tty';
import { quoteIfNeeded } from '../../git/shell.js';
import type { Variables } from '../../serve/s3/serve.js';
import { interrupted, misuse, systemCode } from '../../support/errors.js';
import { Cli, PORT_OPTION } from '../cli.js';
import type { CommonFlags } from '../run-command.js';
import { quietly } from './browse.js';

type Flags = CommonFlags & { repo?: string; port?: number };

export function addServe(cli: Cli): void {
  const command = cli
    .command('serve [command...]', 'serve every revision as the read-only S3 bucket s3://repo/REV/PATH', [
      'serve -- python train.py',
      'serve --repo https://example.com/lab/vision.git -- python train.py',
      'serve --port 9100',
    ])
    .usage('[options] [-- command...]')
    .option('--repo <url>', 'a git repository to serve, with no clone')
    .option(...PORT_OPTION);
  command.action(async ([program, ...args]: string[], flags: Flags) => {
    let exitCode: number | undefined;
    await cli.runAnywhere(flags, async ({ signal, ...options }, reporter) => {
      const { serve } = await import('../../serve/s3/serve.js');
      // A command that is asked to stop may still read.
      const given = quietly({ ...options, signal: program === undefined ? signal : undefined }, reporter);
      await serve(given, { repo: flags.repo, port: flags.port ?? 0 }, async (variables, bucket) => {
        if (signal?.aborted) throw interrupted();
        if (program !== undefined) return void (exitCode = await run(program, args, variables));
        reporter.finish({ variables }, { lines: Object.entries(variables).map(asShellLine) });
        reporter.note(
          `with those variables, s3://${bucket}/REV/PATH lists and reads; Ctrl-C stops the server`,
        );
        if (signal) await once(signal, 'abort');
      });
    });
    cli.outcome.exitCode = exitCode ?? cli.outcome.exitCode;
  });
}

function asShellLine([name, value]: [string, string | undefined]): string {
  return value === undefined ? `unset ${name}` : `export ${name}=${quoteIfNeeded(value)}`;
}

/** Gives the exit code that a shell would. */
async function run(program: string, args: string[], variables: Variables): Promise<number> {
  const child = spawn(program, args, { stdio: 'inherit', env: { ...process.env, ...variables } });
  // A terminal sends Ctrl-C to both.
  const passed = ['SIGTERM', 'SIGHUP', ...(isatty(0) ? [] : ['SIGINT'])] as NodeJS.Signals[];
  const pass = (signal: NodeJS.Signals) => void child.kill(signal);
  for (const signal of passed) process.on(signal, pass);
  try {
    const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
    return code ?? 128 + constants.signals[signal];
  } catch (error) {
    const reason =
      systemCode(error) === 'ENOENT' ? 'was not found' : `cannot be run (${systemCode(error) ?? ''})`;
    throw misuse(`${program} ${reason}`, 'give a program and its arguments after --');
  } finally {
    for (const signal of passed) process.off(signal, pass);
  }
}
