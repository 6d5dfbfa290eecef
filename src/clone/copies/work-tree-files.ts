import { basename, dirname, join, resolve } from 'node:path';
import type { Git } from '../../git/git.js';
import { State } from '../../local/state.js';
import { once } from '../../support/async.js';
import { getOrSet, groupBy } from '../../support/collections.js';
import { ifPossible } from '../../support/errors.js';
import { listIfExists, lstatIfExists, readText } from '../../support/files.js';

/** Up to this many, searching the state costs less than sorting all of it by base. */
const FEW = 6;

/** With its hash, if it is unchanged since that was taken. */
export interface SeenFile {
  file: string;
  sha256?: string;
}

/** Finds a work tree's files by their bases. It only reads the state. */
export class WorkTreeFiles {
  private readonly byBase = once(() => groupBy(this.state.paths(), (path) => this.state.base(path)?.sha256));
  private readonly searched = new Map<string, string[]>();

  constructor(
    private readonly root: string,
    readonly state: State,
  ) {}

  pathsWithBase(sha256: string): string[] {
    if (this.searched.size >= FEW && !this.searched.has(sha256)) return this.byBase().get(sha256) ?? [];
    return getOrSet(this.searched, sha256, () => this.state.pathsWithBase(sha256));
  }

  look(paths: string[]): SeenFile[] {
    return paths.flatMap((path) => {
      const file = join(this.root, path);
      const stats = ifPossible(() => lstatIfExists(file));
      return stats?.isFile() ? { file, sha256: this.state.hashIfUnchanged(path, stats) } : [];
    });
  }
}

/** Those of the clone's other work trees. */
export function otherWorkTrees({ gitDir: own, commonDir }: Git): WorkTreeFiles[] {
  const linked = (ifPossible(() => listIfExists(join(commonDir, 'worktrees'))) ?? []).map((name) => {
    const gitDir = join(commonDir, 'worktrees', name);
    return {
      gitDir,
      root: dirname(resolve(gitDir, ifPossible(() => readText(join(gitDir, 'gitdir')).trim()) ?? '')),
    };
  });
  const main = basename(commonDir) === '.git' ? [{ gitDir: commonDir, root: dirname(commonDir) }] : [];
  return [...main, ...linked].flatMap(({ gitDir, root }) =>
    gitDir === own ? [] : new WorkTreeFiles(root, new State({ gitDir })),
  );
}
