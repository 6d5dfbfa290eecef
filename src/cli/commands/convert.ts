import type { ConvertResult } from '../../operations/convert/convert.js';
import { count } from '../../support/units.js';
import type { Cli } from '../cli.js';
import { describeTransfer, summarise } from '../summary.js';

const FORCE = 'has no effect, since nothing is asked; for scripts written for Python s3lfs';

export function addConvert(cli: Cli): void {
  cli
    .command('upgrade', 'switch to manifest format 2 and the packed layout, which Python s3lfs cannot read', [
      'upgrade',
      'upgrade --repack',
    ])
    .option('--repack', 'also store the current versions in the packed layout')
    .runs(async (repository, reporter, flags: { repack?: boolean }) => {
      const result = await repository.upgrade({ repack: flags.repack });
      const { repacked, failures } = result;
      const summary = flags.repack
        ? summarise(`Repacked ${describeTransfer(repacked.length, 'uploaded', result)}`, {
            failed: failures.length,
          })
        : outcome(result, 'format 2');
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
