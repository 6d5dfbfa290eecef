import { createInterface } from 'node:readline';
import type { InitOptions } from '../../clone/remote/new-store.js';
import { openContext } from '../../clone/session/context.js';
import { quoteIfNeeded } from '../../git/shell.js';
import { lfsAgent } from '../../operations/lfs/agent.js';
import type { LfsInitResult } from '../../operations/lfs/init.js';
import { lfsInstall, lfsUninstall, repairLfsSetup } from '../../operations/lfs/install.js';
import { toError } from '../../support/errors.js';
import type { Cli } from '../cli.js';
import { printable } from '../printable.js';
import type { Reporter } from '../reporter.js';
import type { CommonFlags } from '../run-command.js';
import { describeTransfer, summarise } from '../summary.js';
import { presetOption, withInitOptions } from './setup.js';

export function addLfs(cli: Cli): void {
  const lfs = cli.group('lfs', 'stay on Git LFS, with the bucket in place of its server');
  const init = lfs.command(
    'init <bucket> <prefix>',
    "keep this repository's Git LFS files in a bucket or a folder",
    ['lfs init my-bucket game --preset unreal', 'lfs init assets game --endpoint-url https://s3.example.com'],
  );
  withInitOptions(init, { hasOneLayout: true })
    .addOption(presetOption())
    .runs(async (repository, reporter, bucket: string, prefix: string, flags: CommonFlags & InitOptions) => {
      const result = await repository.lfsInit({
        ...flags,
        bucket,
        prefix,
        onRecoveryKey: reporter.showRecoveryKey,
      });
      if (flags.preset) await lfsInstall('.', {}, { thisStore: true });
      const steps = nextSteps(result, reporter, flags.preset !== undefined);
      reporter.finish(result, { lines: flags.quiet ? [] : steps.map(printable) });
    });

  lfs
    .command(
      'install',
      'set this user up, once on each machine; --endpoint-url accepts a store other than AWS',
      ['lfs install', 'lfs install --endpoint-url https://s3.example.com'],
    )
    .option('--this-store', 'accept the store that this repository names')
    .runsAnywhere(async (options, reporter, flags: CommonFlags & { thisStore?: boolean }) => {
      const result = await lfsInstall('.', options, flags);
      const stores = ['AWS', ...result.accepted].join(', ');
      reporter.finish(result, {
        summary: `Git LFS now goes through s3lfs where a repository asks for that, to: ${stores}`,
      });
    });

  lfs
    .command('uninstall', 'undo that, for this user and this clone', ['lfs uninstall'])
    .runsAnywhere(async (_, reporter) => {
      await lfsUninstall('.');
      reporter.finish({}, { summary: 'Git LFS no longer goes through s3lfs' });
    });

  lfs
    .command(
      'import [url]',
      "bring all of the history's objects from the former Git LFS server into the bucket",
      ['lfs import', 'lfs import https://lfs.example.com/game'],
    )
    .runs(async (repository, reporter, from: string | undefined) => {
      const result = await repository.lfsImport({ from, interactive: true });
      const { imported, objects, failures } = result;
      const start = `Imported ${imported > 0 ? describeTransfer(imported, 'uploaded', result) : 'nothing'}`;
      const tallies = {
        'in the bucket already': objects - imported - failures.length,
        failed: failures.length,
      };
      reporter.finish(result, { summary: summarise(start, tallies) });
    });

  cli.program
    .command('lfs-server <port> [client]', { hidden: true })
    .action((port: string, client: string | undefined) =>
      cli.runAnywhere({ inHook: true, quiet: true }, async (options, reporter) => {
        const { serveLfs } = await import('../../serve/lfs/server.js');
        const ready = (token: string) => reporter.print([token]);
        await serveLfs(options, { port: Number(port), client: Number(client) || undefined, ready }).catch(
          (error: unknown) => reporter.complain('error', toError(error)),
        );
      }),
    );

  cli.program
    .command('lfs-mend', { hidden: true })
    .action(() => cli.runAnywhere({ inHook: true, quiet: true }, () => repairLfsSetup('.')));

  cli.program.command('lfs-agent', { hidden: true }).action(() =>
    cli.runAnywhere({ inHook: true, quiet: true }, async (options) => {
      const context = await openContext('.', options);
      const send = (reply: object) => process.stdout.write(`${JSON.stringify(reply)}\n`);
      await lfsAgent(context, createInterface({ input: process.stdin }), send).finally(() =>
        process.stdin.destroy(),
      );
    }),
  );
}

function nextSteps(result: LfsInitResult, reporter: Reporter, isInstalled: boolean): string[] {
  const { store, prefix, endpoint, changed, hasHistory, formerServer: former } = result;
  const steps: [command: string[], remark: string][] = [
    [
      ['s3lfs lfs install', ...(endpoint ? ['--endpoint-url', quoteIfNeeded(endpoint)] : [])],
      'once on each machine',
    ],
    [
      ['s3lfs lfs import', ...(former ? [quoteIfNeeded(former)] : [])],
      "brings the history's files into the bucket",
    ],
    isInstalled
      ? [['s3lfs commit -a -m MESSAGE'], 'and then git push']
      : [['git add', ...changed.map((path) => quoteIfNeeded(reporter.relative(path)))], 'and commit'],
  ];
  return [
    `Git LFS files will be stored under ${prefix}/ in ${store}. Next:`,
    ...steps
      .filter((_, index) => [!isInstalled, hasHistory, true][index])
      .map(([words, remark]) => `  ${words.join(' ')}   # ${remark}`),
    '  # A teammate runs s3lfs clone URL; or in a clone that they have, git fetch and s3lfs lfs install --this-store, before git pull.',
    '  # On GitLab, turn off Git Large File Storage in the project (Settings > General > Visibility), after any import, or it refuses each push.',
  ];
}
