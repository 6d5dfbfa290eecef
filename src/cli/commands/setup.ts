import { InvalidArgumentError, Option, type Command } from 'commander';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { InitOptions } from '../../clone/remote/new-store.js';
import { openContext } from '../../clone/session/context.js';
import { CONFLICT_STATUS } from '../../clone/settings/own-place.js';
import { PRESETS } from '../../clone/settings/presets.js';
import { mergeDriver } from '../../hooks/merge-driver.js';
import { MANIFEST_FILE } from '../../worktree/own-files.js';
import type { Cli } from '../cli.js';
import { runHook } from '../hook.js';
import { EXIT } from '../run-command.js';

export function addSetup(cli: Cli): void {
  const command = cli.command(
    'init <bucket> <prefix>',
    'start using s3lfs in this repository; BUCKET may also be a folder',
    [
      'init my-bucket game --preset unity',
      'init my-bucket my-project --region eu-west-1',
      'init assets game --endpoint-url http://localhost:9000 --create-bucket',
      'init /mnt/nas/assets game',
    ],
  );
  withInitOptions(command)
    .addOption(presetOption())
    .runs(async (repository, reporter, bucket: string, prefix: string, flags: InitOptions) => {
      const result = await repository.init({
        ...flags,
        bucket,
        prefix,
        onRecoveryKey: reporter.showRecoveryKey,
      });
      if (flags.preset) await repository.install();
      const next = flags.preset
        ? 's3lfs commit -a -m MESSAGE, then git push'
        : 's3lfs install, then s3lfs track PATH';
      const summary = `Large files will be stored under ${result.prefix}/ in ${result.store}. Next: ${next}`;
      reporter.finish(result, { summary });
    });

  cli
    .command('install', 'add the git hooks and the merge driver, so that plain git commands handle assets', [
      'install',
      'install --lfs',
    ])
    .option('--lfs', 'also make Git LFS use the bucket in place of its server')
    .runs(async (repository, reporter, flags: { lfs?: boolean }) => {
      const result = await repository.install({ lfs: flags.lfs });
      const assets = await repository.list().catch(() => []);
      // After a plain `git clone`, nothing else says that there are files to get.
      if (assets.length > 0 && !assets.some(({ path }) => existsSync(join(repository.root, path))))
        reporter.note('no asset is here yet', 'get them with `s3lfs sync`');
      const which = result.skipped.length > 0 ? 'other hooks' : 'hooks';
      reporter.finish(result, { summary: `Installed the ${which} and the merge driver in this clone` });
    });

  cli
    .command('uninstall', 'take the hooks and the merge driver out again', ['uninstall'])
    .runs(async (repository, reporter) => {
      await repository.uninstall();
      reporter.finish({}, { summary: 'Removed the hooks and the merge driver' });
    });

  // What the hooks of the Python s3lfs call.
  cli.command('pre-commit', 'do what the pre-commit hook does', ['pre-commit']).action(async () => {
    cli.outcome.exitCode = await runHook({ name: 'pre-commit', args: [], input: '' });
  });

  cli.program
    .command('merge-driver <base> <ours> <theirs> [path]', { hidden: true })
    .action(async (base: string, ours: string, theirs: string, path: string | undefined) => {
      const outcome = { isConflict: false };
      await cli.runAnywhere({ inHook: true }, async (options, reporter) => {
        reporter.failed = outcome.isConflict = !(await mergeDriver(await openContext('.', options), {
          files: [base, ours, theirs],
          path: path ?? MANIFEST_FILE,
        }));
      });
      if (outcome.isConflict) cli.outcome.exitCode = Number(process.env[CONFLICT_STATUS] ?? EXIT.failed);
    });
}

export function withInitOptions<C extends Command>(command: C, { hasOneLayout = false } = {}): C {
  const layout = new Option(
    '--layout <layout>',
    'plain is one object a version, which Python s3lfs can read',
  );
  return command
    .option('--create-bucket', 'create the bucket if it does not exist')
    .addOption(layout.choices(['packed', 'plain']).hideHelp(hasOneLayout))
    .addOption(formatOption())
    .option('--encrypt', "encrypt all that is stored with the team's own keys; it implies format 3");
}

export function formatOption(): Option {
  const description = '3 stores less, with zstd and deltas; every clone then needs a release that reads it';
  return new Option('--format <number>', description).argParser((text) => {
    if (text !== '2' && text !== '3') throw new InvalidArgumentError('Give 2 or 3.');
    return Number(text);
  });
}

export function presetOption(): Option {
  const description = `also write the rules, lockable patterns and sidecars for ${Object.keys(PRESETS).join(', ')}, and install`;
  return new Option('--preset <kind>', description);
}
