import { readBlobs } from '../git/blobs.js';
import type { Git } from '../git/git.js';
import { fileRule, IGNORE_FILE } from '../git/ignore-rules.js';
import { listIndex, setInIndex, stageFiles, unstageFiles } from '../git/index-files.js';
import { splitNul } from '../git/nul.js';
import { notHiddenByRules, readRules, rulesIn, withRules } from '../worktree/ignore-file.js';
import { isShardFile, MANIFEST_PATHS } from '../worktree/own-files.js';
import type { Entry } from './entry.js';
import { readManifest } from './manifest-file.js';
import { entriesInIndex } from './stored-files.js';

/** Stages the manifest's files, but for those that `stay` as they are, and gives whether any had changed. */
export async function stageManifest(git: Git, stay: string[] = []): Promise<boolean> {
  const changed = splitNul(
    await git.run(['ls-files', '-z', '--modified', '--others', '--', ...MANIFEST_PATHS]),
  );
  const files = changed.filter(
    (path) => (MANIFEST_PATHS.includes(path) || isShardFile(path)) && !stay.includes(path),
  );
  await stageFiles(git, files);
  return files.length > 0;
}

/**
 * Stages the entries that are `chosen` as the work tree's manifest has them, and those of `versions` as given. The
 * others stay as they are staged.
 */
export async function stageEntries(
  git: Git,
  isChosen: (path: string) => boolean,
  versions = new Map<string, Entry | undefined>(),
): Promise<void> {
  const [manifest, staged] = await Promise.all([readManifest(git), entriesInIndex(git)]);
  for (const [path, entry] of versions) {
    if (entry) staged.set(path, entry);
    else staged.delete(path);
  }
  const { entries } = manifest;
  const dropped = [...staged.keys()].filter((path) => !entries.has(path) && !isChosen(path));
  for (const path of new Set([...entries.keys(), ...dropped])) {
    const entry = staged.get(path);
    if (isChosen(path)) continue;
    if (entry) entries.set(path, entry);
    else entries.delete(path);
  }
  const differing = manifest.changedFiles();
  await stageManifest(
    git,
    differing.map(([path]) => path),
  );
  for (const [path, text] of differing) await stageText(git, path, text);
  await stageRules(git, dropped);
}

/** Stages the ignore block, with rules for `alsoHidden`, and none of the user's other changes to that file. */
export async function stageRules(git: Git, alsoHidden: string[] = []): Promise<void> {
  const rules = [...readRules(git), ...(await notHiddenByRules(git, alsoHidden)).map(fileRule)];
  let staged: Buffer | undefined;
  for await (const [, bytes] of readBlobs(git, await listIndex(git, [IGNORE_FILE]), ({ oid }) => oid))
    staged = bytes;
  if (rulesIn(staged).join('\n') === rules.join('\n')) return;
  const text = await withRules(staged, rules);
  await (staged && text.length > 0 ? stageText(git, IGNORE_FILE, text) : stageFiles(git, [IGNORE_FILE]));
}

export async function stageText(git: Git, path: string, input: string | Buffer | undefined): Promise<void> {
  if (input === undefined) return unstageFiles(git, [path]);
  const oid = (await git.run(['hash-object', '-w', `--path=${path}`, '--stdin'], { input })).trim();
  await setInIndex(git, [{ mode: '100644', oid, path }]);
}
