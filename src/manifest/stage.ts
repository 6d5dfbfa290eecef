import { readBlob } from '../git/blobs.js';
import type { Git } from '../git/git.js';
import { fileRule, IGNORE_FILE } from '../git/ignore-rules.js';
import { listIndex, setInIndex, stageFiles, unstageFiles } from '../git/index-files.js';
import { setOrDelete } from '../support/collections.js';
import { notHiddenByRules, readRules, rulesIn, withRules } from '../worktree/ignore-file.js';
import { isManifestFile, MANIFEST_PATHS } from '../worktree/own-files.js';
import { differingPaths } from './entry-map.js';
import type { Entry } from './entry.js';
import { readManifest } from './manifest-file.js';
import { entriesInIndex } from './stored-files.js';

/** Whether git shows a change to the manifest's files. `others` is the option that says which untracked ones count. */
export async function isManifestUncommitted(git: Git, others: string): Promise<boolean> {
  return (await git.run(['--no-optional-locks', 'status', '-z', others, '--', ...MANIFEST_PATHS])) !== '';
}

/** Stages the manifest's files, but for those that `stay` as they are. */
export async function stageManifest(git: Git, stay: string[] = []): Promise<void> {
  const changed = await git.list(['ls-files', '-z', '--modified', '--others', '--', ...MANIFEST_PATHS]);
  const files = changed.filter((path) => isManifestFile(path) && !stay.includes(path));
  await stageFiles(git, files);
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
  for (const [path, entry] of versions) setOrDelete(staged, path, entry);
  const { entries } = manifest;
  const unchosen = differingPaths(entries, staged).filter((path) => !isChosen(path));
  const dropped = unchosen.filter((path) => !entries.has(path));
  for (const path of unchosen) setOrDelete(entries, path, staged.get(path));
  const differing = new Map(manifest.changedFiles());
  await stageManifest(git, [...differing.keys()]);
  for (const [path, text] of differing) await stageText(git, path, text);
  await stageRules(git, dropped);
}

/** Stages the ignore block, with rules for `alsoHidden`, and none of the user's other changes to that file. */
export async function stageRules(git: Git, alsoHidden: string[] = []): Promise<void> {
  const rules = [...readRules(git), ...(await notHiddenByRules(git, alsoHidden)).map(fileRule)];
  const last = (await listIndex(git, [IGNORE_FILE])).at(-1);
  const staged = last && (await readBlob(git, last.oid));
  if (rulesIn(staged).join('\n') === rules.join('\n')) return;
  const text = await withRules(staged, rules);
  await (staged && text.length > 0 ? stageText(git, IGNORE_FILE, text) : stageFiles(git, [IGNORE_FILE]));
}

export async function stageText(git: Git, path: string, input: string | Buffer | undefined): Promise<void> {
  if (input === undefined) return unstageFiles(git, [path]);
  const oid = await git.line(['hash-object', '-w', `--path=${path}`, '--stdin'], { input });
  await setInIndex(git, [{ mode: '100644', oid, path }]);
}
