import { Option } from 'commander';
import { inAnyTree } from '../../../clone/session/any-tree.js';
import { checkout, type CheckoutOptions } from '../../../operations/assets/checkout.js';
import type { Cli } from '../../cli.js';
import type { CommonFlags } from '../../run-command.js';
import { describeDownload, summarise } from '../../summary.js';

export function addCheckout(cli: Cli): void {
  cli
    .command('checkout [paths...]', 'make files what the manifest names, keeping any that were edited', [
      'checkout --all',
      "checkout art/ 'audio/**/*.wav'",
      'checkout --force art/hero.psd',
      'checkout --rev v1.0 art/hero.psd',
      'checkout v1.0:art/hero.psd',
      'checkout --theirs art/hero.psd',
    ])
    .option('--all', 'every tracked file that the sparse rules let in')
    .option('-f, --force', 'overwrite edited files')
    .option('--rev <rev>', "restore that commit's version, as an edit")
    .addOption(new Option('--ours', 'settle a merge conflict with our version').conflicts(['theirs', 'rev']))
    .addOption(new Option('--theirs', 'settle a merge conflict with their version').conflicts('rev'))
    .action(
      (
        paths: string[],
        flags: CommonFlags & CheckoutOptions & { rev?: string; ours?: true; theirs?: true },
      ) =>
        cli.runAnywhere(flags, async (options, reporter) => {
          const side = flags.ours ? 'ours' : flags.theirs && 'theirs';
          const result = await inAnyTree('.', options, (context) => {
            reporter.showPathsFrom(context.git.root);
            return checkout(context, { ...flags, paths, side, revision: flags.rev });
          });
          const { restored, unchanged, failures } = result;
          reporter.finish(result, {
            lines: reporter.verbose('checkout', restored),
            summary: summarise(`Checked out ${describeDownload(result)}`, {
              removed: result.removed.length,
              'up to date': unchanged,
              failed: failures.length,
            }),
          });
        }),
    );
}
