import { groupBy, pathsOf } from '../../support/collections.js';
import { findObjects } from '../blobs.js';
import type { Git } from '../git.js';
import { ancestorsOf } from '../ignore-rules.js';
import { listCommits } from '../whole-history.js';

/** Those of `paths` that the tip of any branch has in git. A rebase does not tell its hook of --onto. */
export async function onAnyBranch(git: Git, paths: string[]): Promise<string[]> {
  const tips = await listCommits(git, ['--no-walk', '--branches', '--remotes']);
  const names = paths
    .filter((path) => !path.includes('\n'))
    .flatMap((path) => tips.map(({ id }) => ({ path, id })));
  const found = await findObjects(
    git,
    names.map(({ id, path }) => `${id}:${path}`),
  );
  return [...new Set(pathsOf(names.filter((_, index) => found[index])))];
}

/** Those of `paths` in a folder whose files in git are all outside the sparse checkout. Git deletes such a folder. */
export async function inSkippedFolders(git: Git, paths: string[]): Promise<string[]> {
  const lines = groupBy(await git.list(['ls-files', '-z', '-t']), (line) => line.startsWith('S '));
  const [skipped, present] = [true, false].map(
    (key) => new Set(lines.get(key)?.flatMap((line) => ancestorsOf(line.slice(2)))),
  );
  return paths.filter((path) =>
    ancestorsOf(path).some((folder) => skipped?.has(folder) && !present?.has(folder)),
  );
}
