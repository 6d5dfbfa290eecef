import { refuseMassDeletion } from '../../clone/assets/mass-deletion.js';
import { partOf, pathsIn, type Work } from '../../clone/assets/scan.js';
import { toSelectors } from '../../clone/assets/select.js';
import { emptyPlan, planTrack, type TrackPlan } from '../../clone/entries/track-plan.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import { stagedFiles, untrackedFiles } from '../../git/index-files.js';
import { entriesAt } from '../../manifest/history.js';
import type { Manifest } from '../../manifest/manifest.js';
import { pathsOf } from '../../support/collections.js';
import type { Filter } from '../../worktree/filter.js';
import { isManifestPath, isOwnPath } from '../../worktree/own-files.js';
import type { Selector } from '../../worktree/selector.js';

/** What PATH arguments pick for a commit. */
export interface Picked {
  matches: Filter;
  work: Work;
  /** For files that are no assets yet, and that no rule hides. */
  plan: TrackPlan;
  /** The files that an argument names by themselves. */
  named: Set<string>;
  /** Git's own files among them, named or not. */
  gits: string[];
}

/**
 * An argument that reaches any file of git's picks only what is an asset, or under s3lfs's rules, already. One that
 * reaches none makes assets of what it finds, as `track` does, unless it names a file that `isForGit`.
 */
export async function pick(
  workTree: WorkTree,
  { entries }: Manifest,
  all: Work,
  { paths, isForGit = () => false }: { paths: string[]; isForGit?: Filter },
): Promise<Picked> {
  const { git } = workTree;
  const [indexed, staged, untracked] = await Promise.all([
    git.indexedPaths(),
    stagedFiles(git),
    untrackedFiles(git),
  ]);
  const assets = new Set([...entries.keys(), ...(await entriesAt(git, 'HEAD')).keys(), ...pathsIn(all)]);
  const isNoAsset = (path: string) => !entries.has(path) && !all.renames.has(path);
  const inGit = new Set([...indexed, ...pathsOf(staged)].filter(isNoAsset));
  const loose = new Set(untracked.filter(isNoAsset));
  const selectors = await toSelectors(workTree, paths, [...assets, ...inGit]);
  const named = new Set(selectors.flatMap(({ path, patterns }) => (patterns ? [] : path)));
  for (const path of named) if (loose.has(path) && (isOwnPath(path) || isForGit(path))) inGit.add(path);

  const isFile = (path: string) => assets.has(path) || inGit.has(path);
  const reaches = (selector: Selector, files: Set<string>) =>
    [...files].some((path) => selector.matches(path));
  const wide = selectors.filter(({ path, patterns }) => patterns ?? !isFile(path));
  const fresh = wide.filter(
    (each) => !reaches(each, inGit) && (reaches(each, loose) || !reaches(each, assets)),
  );
  const plan =
    fresh.length > 0
      ? await planTrack(workTree, { paths: fresh.map(({ argument }) => argument) }, entries)
      : emptyPlan();
  const isNamed = (path: string) => selectors.some((each) => each.path !== '' && each.matches(path));
  const unnamed = () => all.deleted.filter((path) => !isNamed(path));
  if (selectors.some(({ path }) => path === '')) refuseMassDeletion(workTree, entries, unnamed());
  const matches = (path: string) => named.has(path) || wide.some((each) => each.matches(path));
  return {
    matches,
    work: partOf(all, matches),
    plan: { ...plan, named: new Set() },
    named,
    gits: [...inGit].filter((path) => matches(path) && !isManifestPath(path)),
  };
}
