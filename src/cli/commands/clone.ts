import { gitClone } from '../../git/clone.js';
import { describeStore } from '../../operations/setup/describe-store.js';
import { Repository } from '../../operations/repository.js';
import { openContext } from '../../clone/session/session.js';
import type { Cli } from '../cli.js';
import type { CommonFlags } from '../run-command.js';
import { describeSync } from '../summary.js';

/** Flags that the hooks of the new clone will need too. */
const LASTING = ['endpointUrl', 'region', 'profile', 'noSignRequest', 'useAcceleration'] as const;

export function addClone(cli: Cli): void {
  cli
    .command('clone <url> [dir]', 'clone a repository, install the hooks and check out its assets', [
      'clone git@example.com:studio/game.git',
      'clone ../game copy --no-checkout',
    ])
    .option('--no-checkout', 'download no assets yet')
    .action((url: string, dir: string | undefined, flags: CommonFlags & { checkout: boolean }) =>
      cli.runAnywhere(flags, async (options, reporter) => {
        const folder = await gitClone(url, { folder: dir, gitArguments: flags.quiet ? ['--quiet'] : [] });
        const repository = await Repository.open(folder, options);
        await repository.install();
        const context = await openContext(folder, options);
        for (const name of LASTING) {
          const value = options.settings?.[name];
          if (value !== undefined)
            await context.git.run(['config', '--local', `s3lfs.${name}`, String(value)]);
        }
        const store = await describeStore(context);
        const message =
          store === undefined ? 'this branch has no s3lfs manifest' : `assets come from ${store}`;
        reporter.event({ type: 'note', message });
        const result = store !== undefined && flags.checkout ? await repository.sync() : undefined;
        reporter.finish({ folder, store, ...result }, { summary: result && describeSync(result) });
      }),
    );
}
