import { readBlobs } from '../blobs.js';
import type { Git } from '../git.js';
import { mergedCommits } from './incoming.js';

/** The commit that the running `git merge` has just made, unless it is signed. `amend` gives it the index's tree. */
export async function findFreshMerge(git: Git): Promise<{ amend(): Promise<void> } | undefined> {
  const [id = '', , second = ''] = (await git.run(['rev-list', '-1', '--parents', 'HEAD', '--']))
    .trim()
    .split(' ');
  if (mergedCommits().includes(id) || !mergedCommits().includes(second)) return undefined;
  for await (const [, commit] of readBlobs(git, [id])) {
    if (!commit || commit.includes('\ngpgsig')) break;
    const amend = async () => {
      const tree = Buffer.from(`tree ${(await git.run(['write-tree'])).trim()}`);
      const input = Buffer.concat([tree, commit.subarray(tree.length)]);
      const mended = (await git.run(['hash-object', '-w', '-t', 'commit', '--stdin'], { input })).trim();
      await git.run(['update-ref', '-m', 's3lfs: mend the manifest and its rules', 'HEAD', mended, id]);
    };
    return { amend };
  }
  return undefined;
}
