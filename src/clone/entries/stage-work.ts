import type { Git } from '../../git/git.js';
import { stagedFiles } from '../../git/index-files.js';
import { filteredByLfs } from '../../git/lfs/pointers.js';
import { compareEntries, type Difference, endsOf } from '../../manifest/compare.js';
import type { Entries } from '../../manifest/entry.js';
import { entriesAt } from '../../manifest/history.js';
import type { Manifest } from '../../manifest/manifest.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { stageEntries, stageManifest, stageRules } from '../../manifest/stage.js';
import { entriesInIndex, isUnmerged } from '../../manifest/stored-files.js';
import { pathsOf } from '../../support/collections.js';
import type { Filter } from '../../worktree/filter.js';
import { spellingOf } from '../../worktree/spelling.js';
import type { Renames } from '../assets/renames.js';
import type { Work } from '../assets/scan.js';
import type { WorkTree } from '../session/work-tree.js';
import { hasBeenReset } from './catch-up.js';
import { record } from './record.js';
import { repairManifest } from './repair-manifest.js';

/**
 * Stages what the work tree's manifest says of the chosen paths, with the other end of any move, and gives how that
 * differs from what was staged. A merge stages the manifest by itself, once its last conflict is settled.
 */
export async function stageChosen(git: Git, isChosen: Filter, renames?: Renames): Promise<Difference[]> {
  if (await isUnmerged(git)) return [];
  const [{ entries }, staged, committed] = await Promise.all([
    readManifest(git),
    entriesInIndex(git),
    entriesAt(git, 'HEAD'),
  ]);
  const changes = compareEntries(staged, entries, renames);
  // One end of a move may be staged already.
  const ends = [...changes, ...compareEntries(committed, entries, renames)].map(endsOf);
  const paths = new Set(ends.filter((each) => each.some(isChosen)).flat());
  await stageEntries(git, (path) => paths.has(path) || isChosen(path));
  return changes.filter((each) => endsOf(each).some((path) => paths.has(path)));
}

/** Stages the whole manifest and its rules. */
export async function stageAll(workTree: WorkTree): Promise<void> {
  const { git } = workTree;
  await repairManifest(workTree, await readManifest(git));
  await stageManifest(git);
  await stageRules(git);
}

/** The manifest, with what a mixed reset has left it behind on. */
export async function caughtUp(workTree: WorkTree, manifest: Manifest): Promise<Manifest> {
  if (!hasBeenReset(workTree)) return manifest;
  await record(workTree, {}, () => ({}));
  return readManifest(workTree.git);
}

/** `git add` takes an asset that was moved out from under the rules, and with --force, any. These are staged so. */
export async function findAssetsInIndex(
  git: Git,
  entries: Entries,
  { renames, edited }: Work,
  staged?: { path: string; kind: string }[],
): Promise<Set<string>> {
  const others = new Set([...renames.keys(), ...pathsOf(edited)]);
  const spell = spellingOf(git, () => entries.keys());
  const entering = (staged ?? (await stagedFiles(git))).flatMap(({ path, kind }) =>
    kind !== 'D' && (entries.has(spell(path)) || others.has(spell(path))) ? path : [],
  );
  // Where Git LFS works beside s3lfs, what enters git is only a pointer.
  const pointers = await filteredByLfs(git, entering);
  return new Set(entering.filter((path) => !pointers.has(path)));
}
