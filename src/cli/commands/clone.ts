import { type Context, openContext } from '../../clone/session/context.js';
import { submodulesOf } from '../../clone/session/submodules.js';
import { gitClone } from '../../git/clone.js';
import { Repository } from '../../operations/repository.js';
import { describeStore } from '../../operations/setup/describe-store.js';
import { misuse } from '../../support/errors.js';
import type { Cli } from '../cli.js';
import { passOnToGit } from '../git-arguments.js';
import type { CommonFlags } from '../run-command.js';
import { describeSync } from '../summary.js';

/** Flags that the hooks of the new clone will need too. */
const LASTING = ['endpointUrl', 'region', 'profile', 'noSignRequest', 'useAcceleration'] as const;

const VALUED = {
  short: 'bocuj',
  long: 'branch origin config upload-pack jobs depth reference reference-if-able template separate-git-dir shallow-since shallow-exclude filter server-option bundle-uri ref-format revision',
};

export function addClone(cli: Cli): void {
  const command = cli
    .command(
      'clone <url> [dir]',
      'clone a repository, install the hooks and check out its assets; other options go to git',
      [
        'clone git@example.com:studio/game.git',
        'clone --recurse-submodules -b release ../game copy',
        'clone ../game copy --no-checkout',
      ],
    )
    .option('--no-checkout', 'download no assets yet')
    .allowExcessArguments();
  const split = passOnToGit(command, VALUED);
  command.action(() => {
    const flags = command.opts<CommonFlags & { checkout: boolean }>();
    return cli.runAnywhere(flags, async (options, reporter) => {
      const {
        operands: [url, dir, ...excess],
        gitArguments,
      } = split();
      if (url === undefined || excess.length > 0)
        throw misuse('clone takes a URL, and at most one folder', 'see `s3lfs clone --help`');
      const folder = await gitClone(url, { folder: dir, gitArguments });
      const repository = await Repository.open(folder, options);
      await repository.install();
      const context = await openContext(folder, options);
      const stores: (string | undefined)[] = [];
      for (const { path, context: each } of [{ path: '', context }, ...(await submodulesOf(context))]) {
        await keepSettings(each);
        const store = await describeStore(each);
        const whose = path === '' ? 'assets' : `the assets of ${path}`;
        reporter.note(
          store === undefined ? 'this branch has no s3lfs manifest' : `${whose} come from ${store}`,
        );
        stores.push(store);
      }
      const result =
        stores.some(Boolean) && flags.checkout
          ? await repository.sync({ recurseSubmodules: true })
          : undefined;
      reporter.finish({ folder, store: stores[0], ...result }, { summary: result && describeSync(result) });
    });
  });
}

async function keepSettings({ git, settings }: Context): Promise<void> {
  for (const name of LASTING) {
    const value = settings?.[name];
    if (value !== undefined) await git.run(['config', '--local', `s3lfs.${name}`, String(value)]);
  }
}
