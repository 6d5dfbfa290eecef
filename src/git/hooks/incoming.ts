import { join } from 'node:path';
import { readText } from '../../support/files.js';
import type { Git } from '../git.js';
import { splitNul } from '../nul.js';

/** The commits that a running `git merge` was given. It names them in the environment of its hooks. */
export function mergedCommits(): string[] {
  return Object.keys(process.env).flatMap((name) => /^GITHEAD_([0-9a-f]{40,})$/.exec(name)?.[1] ?? []);
}

/** The files, not git's here yet, that a merge is about to write, or a rebase with the arguments given to its hook. */
export async function incomingFiles(git: Pick<Git, 'gitDir' | 'run'>, rebase?: string[]): Promise<string[]> {
  const [upstream = '', branch = ''] = rebase ?? [];
  const ranges = rebase
    ? [pulled(git.gitDir) ?? upstream, branch].flatMap((name) => (/^[^-]/.test(name) ? [['HEAD', name]] : []))
    : mergedCommits().map((id) => [`HEAD...${id}`]);
  const paths = new Set<string>();
  for (const range of ranges) {
    const args = 'diff -z --name-only --no-renames --no-relative --diff-filter=d'.split(' ');
    for (const path of splitNul(await git.run([...args, ...range, '--']))) paths.add(path);
  }
  for (const path of paths.size > 0 ? splitNul(await git.run(['ls-files', '-z'])) : []) paths.delete(path);
  return [...paths];
}

/** `git pull --rebase` tells the hook where the branch forked, and not where it is going. */
function pulled(gitDir: string): string | undefined {
  return isPulling() ? fetchedToMerge(gitDir)[0] : undefined;
}

/** Whether this hook runs under `git pull`. */
export function isPulling(): boolean {
  return process.env.GIT_REFLOG_ACTION?.startsWith('pull') === true;
}

/** The commits of the last fetch that a pull would merge. */
export function fetchedToMerge(gitDir: string): string[] {
  return readText(join(gitDir, 'FETCH_HEAD')).match(/^\w+(?=\t\t)/gm) ?? [];
}
