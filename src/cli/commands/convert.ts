import type { ConvertResult, UpgradeOptions } from '../../operations/convert/convert.js';
import { count } from '../../support/units.js';
import type { Cli } from '../cli.js';
import { describeTransfer, summarise } from '../summary.js';
import { formatOption } from './setup.js';

const FORCE = 'has no effect, since nothing is asked; for scripts written for Python s3lfs';

export function addConvert(cli: Cli): void {
  cli
    .command('upgrade', 'switch to format 2, which Python s3lfs cannot read, or to format 3', [
      'upgrade',
      'upgrade --format 3 --repack',
    ])
    .addOption(formatOption())
    .option('--repack', 'also store the current versions again in that format; for format 3, all versions')
    .runs(async (repository, reporter, flags: UpgradeOptions) => {
      const result = await repository.upgrade({ repack: flags.repack, format: flags.format });
      const { repacked, failures } = result;
      const summary = flags.repack
        ? summarise(`Repacked ${describeTransfer(repacked.length, 'uploaded', result)}`, {
            failed: failures.length,
          })
        : outcome(result, `format ${result.format}`);
      reporter.finish(result, { summary });
    });

  cli
    .command('shard', 'split the manifest into a file for each top-level folder', ['shard', 'shard --undo'])
    .option('--undo', 'join the shards again')
    .option('--force', FORCE)
    .runs(async (repository, reporter, flags: { undo?: boolean }) => {
      const result = await repository.shard({ undo: flags.undo });
      reporter.finish(result, { summary: outcome(result, flags.undo ? 'one file' : 'sharded') });
    });

  cli
    .command('migrate', 'turn a JSON manifest into YAML', ['migrate'])
    .option('--force', FORCE)
    .runs(async (repository, reporter) => {
      const result = await repository.migrate();
      reporter.finish(result, { summary: outcome(result, 'YAML') });
    });
}

function outcome({ changed }: ConvertResult, state: string): string {
  return changed.length > 0
    ? `The manifest is now ${state}; commit the ${count(changed.length, 'changed file')}`
    : `The manifest is already ${state}`;
}
