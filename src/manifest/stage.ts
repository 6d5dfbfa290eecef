import { readBlobs } from '../git/blobs.js';
import type { Git } from '../git/git.js';
import { IGNORE_FILE } from '../git/ignore-rules.js';
import { updateCommitIndex } from '../git/index-files.js';
import { joinNul, splitNul } from '../git/nul.js';
import { readRules, rulesIn, withRules } from '../worktree/ignore-file.js';
import { isShardFile, MANIFEST_PATHS } from '../worktree/own-files.js';

/** Stages the manifest's files, but for those that `stay` as they are, and gives whether any had changed. */
export async function stageManifest(git: Git, stay: string[] = []): Promise<boolean> {
  const changed = splitNul(
    await git.run(['ls-files', '-z', '--modified', '--others', '--', ...MANIFEST_PATHS]),
  );
  const files = changed.filter(
    (path) => (MANIFEST_PATHS.includes(path) || isShardFile(path)) && !stay.includes(path),
  );
  if (files.length > 0) await updateCommitIndex(git, ['--add', '--remove', '-z', '--stdin'], joinNul(files));
  return files.length > 0;
}

/** Stages the ignore block, and none of the user's other changes to that file. */
export async function stageRules(git: Git): Promise<void> {
  const rules = readRules(git);
  for await (const [, staged] of readBlobs(git, [`:${IGNORE_FILE}`])) {
    if (rulesIn(staged).join('\n') === rules.join('\n')) return;
    const input = await withRules(staged, rules);
    if (!staged || input.length === 0)
      return updateCommitIndex(git, ['--add', '--remove', '--', IGNORE_FILE]);
    const oid = (await git.run(['hash-object', '-w', '--stdin'], { input })).trim();
    await updateCommitIndex(git, ['--cacheinfo', `100644,${oid},${IGNORE_FILE}`]);
  }
}
