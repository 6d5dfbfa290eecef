import type { Cli } from '../../cli.js';
import type { CommonFlags } from '../../run-command.js';

export function addLs(cli: Cli): void {
  cli
    .command('ls [paths...]', 'list tracked files; --verbose adds size and SHA-256', [
      'ls',
      'ls --verbose art/',
      "ls -z '**/*.wav' | xargs -0 du -h",
    ])
    .option('--all', 'every tracked file, which is also the default')
    .option('-z', 'end each path with NUL, and never quote it')
    .runs(async (repository, reporter, paths: string[], flags: CommonFlags & { z?: boolean }) => {
      const assets = await repository.list({ paths });
      const lines = assets.map(({ path, size, sha256 }) => {
        const name = flags.z ? reporter.relative(path) : reporter.path(path);
        return flags.verbose ? `${sha256} ${String(size ?? '-').padStart(12)} ${name}` : name;
      });
      reporter.finish({ assets }, { lines, end: flags.z ? '\0' : '\n' });
    });
}
