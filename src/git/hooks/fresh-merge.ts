import { readBlob } from '../blobs.js';
import type { Git } from '../git.js';
import { mergedCommits } from './incoming.js';

/** The commit that the running `git merge` has just made, unless it is signed. `amend` gives it the index's tree. */
export async function findFreshMerge(git: Git): Promise<{ amend(): Promise<void> } | undefined> {
  const [id = '', , second = ''] = (await git.line(['rev-list', '-1', '--parents', 'HEAD', '--'])).split(' ');
  if (mergedCommits().includes(id) || !mergedCommits().includes(second)) return undefined;
  const commit = await readBlob(git, id);
  if (!commit || commit.includes('\ngpgsig')) return undefined;
  const amend = async () => {
    const tree = Buffer.from(`tree ${await git.line(['write-tree'])}`);
    const input = Buffer.concat([tree, commit.subarray(tree.length)]);
    const mended = await git.line(['hash-object', '-w', '-t', 'commit', '--stdin'], { input });
    await git.run(['update-ref', '-m', 's3lfs: mend the manifest and its rules', 'HEAD', mended, id]);
  };
  return { amend };
}
