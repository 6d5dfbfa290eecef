import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { openContext, type Context, type RepositoryOptions } from '../../clone/session/context.js';
import { submodulesOf } from '../../clone/session/submodules.js';
import { gitClone, skipsSmudge } from '../../git/clone.js';
import { listSubmodules } from '../../git/submodules.js';
import { setDeclined } from '../../local/declined.js';
import { fillLfsClone } from '../../operations/lfs/install.js';
import { Repository } from '../../operations/repository.js';
import { describeStore } from '../../operations/setup/describe-store.js';
import { keepOnly } from '../../operations/setup/partial.js';
import { misuse, toError } from '../../support/errors.js';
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
      'clone [url] [dir]',
      'clone a repository, set it up and get its files; other options go to git',
      [
        'clone git@example.com:studio/game.git',
        'clone --recurse-submodules -b release ../game copy',
        'clone git@example.com:studio/game.git --only Assets/Characters ProjectSettings',
      ],
    )
    .usage('[options] <url> [dir]')
    .option('--only <paths...>', 'a partial work tree, of just these files, folders or globs')
    .option('--no-checkout', 'download no large files until they are asked for')
    .allowExcessArguments();
  const split = passOnToGit(command, VALUED);
  command.action(() => {
    const flags = command.opts<CommonFlags & { checkout: boolean; only?: string[] }>();
    return cli.runAnywhere(flags, async (options, reporter) => {
      const { operands, gitArguments } = split();
      const { only = [] } = flags;
      // `--only` takes every word that follows it, the URL too.
      const start =
        operands.length > 0 ? -1 : only.findIndex((word, index) => index > 0 && isRepositoryAddress(word));
      const [url, dir, ...excess] = start < 0 ? operands : only.splice(start);
      if (url === undefined || excess.length > 0)
        throw misuse('clone takes a URL, and at most one folder', 'see `s3lfs clone --help`');
      const folder = await gitClone(url, { folder: dir, gitArguments });
      const patterns = only.length > 0 ? await keepOnly(await openContext(folder, options), only) : [];
      const repository = await Repository.open(folder, options);
      await repository.install();
      const context = await openContext(folder, options);
      const stores: (string | undefined)[] = [];
      for (const { path, context: each } of [{ path: '', context }, ...(await submodulesOf(context))]) {
        await keepSettings(each);
        setDeclined(each.git, !flags.checkout);
        const store = await describeStore(each);
        const whose = path === '' ? 'large files' : `the large files of ${path}`;
        reporter.note(
          store === undefined ? 'this branch has no s3lfs manifest' : `${whose} come from ${store}`,
        );
        stores.push(store);
      }
      const failure = await fillLfsClones(folder, options, patterns, flags.checkout).catch(toError);
      const result =
        stores.some(Boolean) && flags.checkout
          ? // Git's config has changed since it was first read.
            await (
              await Repository.open(folder, options)
            )
              .sync({ recurseSubmodules: true })
              .catch((error: unknown) => {
                reporter.note(`the clone is in ${folder}; run \`s3lfs sync\` there to get its large files`);
                throw error;
              })
          : undefined;
      if (failure) throw failure;
      reporter.finish(
        { folder, store: stores[0], ...result },
        { summary: result?.restored.length ? describeSync(result) : `Cloned into ${folder}` },
      );
    });
  });
}

function isRepositoryAddress(word: string): boolean {
  return /^[^/]+:|\.git\/?$/.test(word) || ['.git', 'objects'].some((name) => existsSync(join(word, name)));
}

/** Sets Git LFS up, in a clone and in its submodules. */
async function fillLfsClones(
  folder: string,
  options: RepositoryOptions,
  only: string[],
  checkout: boolean,
): Promise<undefined> {
  const context = await openContext(folder, options);
  await fillLfsClone(context, {
    only,
    downloads: checkout && !skipsSmudge(),
  });
  for (const path of await listSubmodules(context.git))
    await fillLfsClones(join(folder, path), options, [], checkout);
}

async function keepSettings({ git, settings }: Context): Promise<void> {
  for (const name of LASTING) {
    const value = settings?.[name];
    if (value !== undefined) await git.run(['config', '--local', `s3lfs.${name}`, String(value)]);
  }
}
