import { join } from 'node:path';
import { readIfExists } from '../support/files.js';
import type { Git } from './git.js';
import { splitNul } from './nul.js';

type Place = Pick<Git, 'gitDir' | 'run'>;

/** The commits that a running `git merge` was given. It names them in the environment of its hooks. */
export function mergedCommits(): string[] {
  return Object.keys(process.env).flatMap((name) => /^GITHEAD_([0-9a-f]{40,})$/.exec(name)?.[1] ?? []);
}

/** The files, not yet git's here, that a merge is about to write, or a rebase with the `upstream` given to its hook. */
export async function incomingFiles(git: Place, upstream?: string): Promise<string[]> {
  const ranges =
    upstream === undefined
      ? mergedCommits().map((id) => [`HEAD...${id}`])
      : [['HEAD', pulled(git) ?? upstream]];
  const paths: string[] = [];
  for (const range of ranges.filter((each) => !each.some((name) => name.startsWith('-')))) {
    const args = [
      'diff',
      '-z',
      '--name-only',
      '--no-renames',
      '--no-relative',
      '--diff-filter=A',
      ...range,
      '--',
    ];
    for (const path of splitNul(await git.run(args))) paths.push(path);
  }
  return paths;
}

/** `git pull --rebase` tells the hook where the branch forked, and not where it is going. */
function pulled({ gitDir }: Place): string | undefined {
  if (!process.env.GIT_REFLOG_ACTION?.startsWith('pull')) return undefined;
  return /^(\w+)\t\t/m.exec(readIfExists(join(gitDir, 'FETCH_HEAD'))?.toString() ?? '')?.[1];
}
