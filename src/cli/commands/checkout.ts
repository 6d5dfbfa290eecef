import type { CheckoutOptions } from '../../repository/checkout.js';
import type { Cli, CommonFlags } from '../cli.js';
import { describeTransfer, summarise } from '../summary.js';

export function addCheckout(cli: Cli): void {
  cli
    .command('checkout [paths...]', 'make files what the manifest names, keeping any that were edited', [
      'checkout --all',
      "checkout art/ 'audio/**/*.wav'",
      'checkout --force art/hero.psd',
    ])
    .option('--all', 'every tracked file')
    .option('-f, --force', 'overwrite edited files')
    .action((paths: string[], flags: CommonFlags & CheckoutOptions) =>
      cli.run(flags, async (repository, reporter) => {
        const result = await repository.checkout({ ...flags, paths });
        const { restored, unchanged, failures } = result;
        const what =
          restored.length > 0 ? describeTransfer(restored.length, 'downloaded', result) : 'nothing';
        reporter.finish(result, {
          lines: flags.verbose ? restored.map((path) => `checkout ${reporter.path(path)}`) : [],
          summary: summarise(`Checked out ${what}`, { 'up to date': unchanged, failed: failures.length }),
        });
      }),
    );
}
