import { count } from '../../../support/units.js';
import type { Cli } from '../../cli.js';
import type { CommonFlags } from '../../run-command.js';

export function addMv(cli: Cli): void {
  cli
    .command('mv <from> <to>', 'move a tracked file or folder, with its entries and its rule', [
      'mv hero.psd art/',
      'mv art textures',
    ])
    .runs(async (repository, reporter, from: string, to: string, flags: CommonFlags) => {
      const result = await repository.move({ from, to });
      reporter.finish(result, {
        lines: flags.verbose
          ? result.moved.map((move) => `${reporter.path(move.from)} -> ${reporter.path(move.to)}`)
          : [],
        summary: `Moved ${count(result.moved.length, 'file')}`,
      });
    });
}
