import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ifPossible } from '../support/errors.js';
import type { Git } from './git.js';

/** The name that a local branch was created from, for as long as the reflogs have that. */
export function startOfBranch(git: Git, branch: string): string | undefined {
  const linesOf = (...path: string[]) =>
    ifPossible(() => readFileSync(join(...path), 'utf8'))?.split('\n') ?? [];
  const [first = ''] = linesOf(git.commonDir, 'logs', 'refs', 'heads', branch);
  const [, commit, start] = /^\w+ (\w+) .*\tbranch: Created from (.*)$/.exec(first) ?? [];
  if (start !== 'HEAD') return start;
  const switches = linesOf(git.gitDir, 'logs', 'HEAD').map(
    (line) => /^\w+ (\w+) .*\tcheckout: moving from (\S+) to (\S+)$/.exec(line) ?? [],
  );
  return switches.find(([, at, , to]) => at === commit && to === branch)?.[2];
}
