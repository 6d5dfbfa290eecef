import { join } from 'node:path';
import type { Git } from '../../git/git.js';
import { ancestorsOf, fileRule, folderRule, IGNORE_FILE } from '../../git/ignore-rules.js';
import { workTreeFile } from '../../local/files.js';
import { narrowed } from '../../manifest/entry-map.js';
import { sameEntry, type Entries, type Entry } from '../../manifest/entry.js';
import type { Manifest } from '../../manifest/manifest.js';
import { Section } from '../../manifest/section.js';
import { ifPossible } from '../../support/errors.js';
import { lstatIfExists, remove, writeAtomically } from '../../support/files.js';
import { hideLocally, notHiddenByRules, readRules } from '../../worktree/ignore-file.js';
import { PathGuard } from '../../worktree/path-guard.js';
import { asGitLists } from '../../worktree/spelling.js';
import { findFormer } from '../assets/unsettled.js';
import type { WorkTree } from '../session/work-tree.js';
import { record } from './record.js';

// Git merges the manifest's files and the ignore rules apart, and so can leave them at odds with each other.

/** Of the paths of `entries` and `others`, those that git does not have, and that nothing hides but the rules of `excludeUnignoredAssets`. */
async function findUnhidden(git: Git, entries: Entries, others: string[] = []): Promise<string[]> {
  // Git follows no link there, so no rule could hide anything.
  if (lstatIfExists(join(git.root, IGNORE_FILE))?.isSymbolicLink()) return [];
  const [guard, own] = [new PathGuard(git), new Set(readRules(git))];
  const isInHiddenFolder = ({ first, last }: Section) =>
    ancestorsOf(first).some(
      (folder) => last.startsWith(`${folder}/`) && own.has(folderRule(asGitLists(git)(folder))),
    );
  const paths = [...narrowed(entries, (section) => !isInHiddenFolder(section)).keys(), ...others];
  const suspects = (await notHiddenByRules(git, Array.from(paths, asGitLists(git)))).filter(
    (path) => !guard.problem(path),
  );
  if (suspects.length === 0) return [];
  const [inGit, rules] = await Promise.all([git.indexedPaths(), git.ignoringRules(suspects)]);
  const lacksRule = (path: string, by = '') =>
    by === '' || (by.startsWith(`${fileRule(path)} in `) && !by.endsWith(IGNORE_FILE));
  return suspects.filter((path) => !inGit.has(path) && lacksRule(path, rules.get(path)));
}

/**
 * Hides such assets in this clone alone, so that git neither takes them nor cleans them away, and has the next commit
 * mend the rest. An edit whose entry has gone is hidden too.
 */
export async function excludeUnignoredAssets(
  workTree: WorkTree,
  manifest: Manifest | undefined,
): Promise<void> {
  const entries = manifest?.entries ?? new Map<string, Entry>();
  const unhidden = await findUnhidden(workTree.git, entries, await findFormer(workTree, entries));
  hideLocally(workTree.git, () => unhidden.map(fileRule));
  const note = workTreeFile(workTree.git, 'unmended');
  const needsRepair =
    unhidden.some((path) => manifest?.entries.has(path)) || manifest?.misplacedEntries().length;
  ifPossible(() => (needsRepair ? writeAtomically(note, '') : remove(note)));
}

/** Gives each path one entry, in its own shard, and a rule that hides it. Gives whether anything had to change. */
export async function repairManifest(workTree: WorkTree, manifest: Manifest): Promise<boolean> {
  const hide = await findUnhidden(workTree.git, manifest.entries);
  const misplacedEntries = manifest.misplacedEntries();
  if (hide.length + misplacedEntries.length > 0)
    await record(workTree, {}, () => ({ hide, staysInSync: true }));
  workTree.note(hide, 'added ignore rules for assets that had none');
  const shadowed = misplacedEntries.filter(([path, entry]) => !sameEntry(entry, manifest.entries.get(path)));
  const hint = '`s3lfs log PATH` lists the versions';
  workTree.warn(
    shadowed.map(([path]) => path),
    "these had a second entry, which gave way to the one in the path's own shard",
    hint,
  );
  const hidden = new Set(hide.map(fileRule));
  hideLocally(workTree.git, (rules) => rules.filter((rule) => !hidden.has(rule)));
  remove(workTreeFile(workTree.git, 'unmended'));
  return hide.length + misplacedEntries.length > 0;
}
