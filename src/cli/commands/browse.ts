import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { RepositoryEvent } from '../../clone/session/events.js';
import { platform } from '../../support/platform.js';
import { Cli, valueOf } from '../cli.js';
import type { CommonFlags } from '../run-command.js';

const PORT = {
  parse: (text: string) => (/^\d{1,5}$/.test(text) && Number(text) < 65_536 ? Number(text) : undefined),
  expected: 'a number up to 65535',
};

export function addBrowse(cli: Cli): void {
  cli
    .command('browse', 'see and compare any version in a browser, and serve its bytes to other programs', [
      'browse',
      'browse --port 8080 --no-open',
    ])
    .option('--port <n>', 'the port on 127.0.0.1 (default: any free one)', valueOf(PORT))
    .option('--no-open', 'only print the address')
    .runsAnywhere(async (options, reporter, flags: CommonFlags & { port?: number; open: boolean }) => {
      const { browse } = await import('../../serve/browse/server.js');
      const onEvent = (event: RepositoryEvent) => event.type === 'progress' || reporter.event(event);
      await browse(
        { ...options, onEvent },
        {
          port: flags.port ?? 0,
          dist: fileURLToPath(new URL('.', import.meta.url)),
          ready: (address) => {
            reporter.finish({ address }, { lines: [address] });
            const message =
              "add /raw/REV/PATH to that address for a version's bytes; Ctrl-C stops the server";
            reporter.note(message);
            if (!flags.open) return;
            const [program, ...args] = platform.opener;
            spawn(program, [...args, address], { stdio: 'ignore', detached: true })
              .on('error', () => reporter.note('found no browser; open the address yourself'))
              .unref();
          },
        },
      );
    });
}
