import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { RepositoryOptions } from '../../clone/session/context.js';
import { platform } from '../../support/platform.js';
import { Cli, PORT_OPTION, type CliCommand } from '../cli.js';
import type { Reporter } from '../reporter.js';
import type { CommonFlags } from '../run-command.js';

type Flags = CommonFlags & { port?: number; open: boolean };

export function addApp(cli: Cli): void {
  withPageOptions(
    cli.command('app', 'do the whole day in a browser, and keep a copy of every save', [
      'app',
      'app --port 8080 --no-open',
    ]),
  ).runsAnywhere(async (options, reporter, flags: Flags) => {
    const { app } = await import('../../serve/app/app.js');
    const folder = flags.open ? mkdtempSync(join(tmpdir(), 's3lfs-app-')) : undefined;
    const ready = (address: string, readAddress: string) => {
      reporter.finish({ address, readAddress }, { lines: [address] });
      reporter.note(
        `keep that address to yourself; programs can read from ${readAddress}/raw/REV/PATH; Ctrl-C stops the app`,
      );
      if (folder === undefined) return;
      // Other users can see a browser's command line, but not this file.
      writeFileSync(
        join(folder, 'open.html'),
        `<!doctype html><meta http-equiv="refresh" content="0;url=${address}">`,
      );
      openInBrowser(join(folder, 'open.html'), reporter);
    };
    await app(quietly(options, reporter), { ...placeOf(flags), ready }).finally(
      () => folder !== undefined && rmSync(folder, { recursive: true, force: true }),
    );
  });
}

export function addBrowse(cli: Cli): void {
  withPageOptions(
    cli.command('browse', 'see and compare any version in a browser, and serve its bytes to other programs', [
      'browse',
      'browse --port 8080 --no-open',
    ]),
  ).runsAnywhere(async (options, reporter, flags: Flags) => {
    const { browse } = await import('../../serve/browse/server.js');
    const ready = (address: string) => {
      reporter.finish({ address }, { lines: [address] });
      reporter.note("add /raw/REV/PATH to that address for a version's bytes; Ctrl-C stops the server");
      if (flags.open) openInBrowser(address, reporter);
    };
    await browse(quietly(options, reporter), { ...placeOf(flags), ready });
  });
}

function withPageOptions(command: CliCommand): CliCommand {
  return command.option(...PORT_OPTION).option('--no-open', 'only print the address');
}

function placeOf({ port = 0 }: Flags) {
  return { port, dist: fileURLToPath(new URL('.', import.meta.url)) };
}

/** A server shows no progress. */
export function quietly(options: RepositoryOptions, reporter: Reporter): RepositoryOptions {
  return { ...options, onEvent: (event) => event.type === 'progress' || reporter.event(event) };
}

function openInBrowser(target: string, reporter: Reporter): void {
  const [program, ...args] = platform.opener;
  spawn(program, [...args, target], { stdio: 'ignore', detached: true })
    .on('error', () => reporter.note('found no browser; open the address yourself'))
    .unref();
}
