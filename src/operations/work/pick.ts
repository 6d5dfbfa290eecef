import { join } from 'node:path';
import { listChanges, type ChangeList } from '../../clone/assets/changes.js';
import { withCompanions } from '../../clone/assets/companions.js';
import { refuseMassDeletion, refuseMassDeletionInLfs } from '../../clone/assets/mass-deletion.js';
import { scanWorkTree, type Scan } from '../../clone/assets/scan.js';
import { matchedBy, toSelectors } from '../../clone/assets/select.js';
import { chooseHolders, isOnGitLfs } from '../../clone/entries/choose-holders.js';
import { bringSidecarsAlong } from '../../clone/entries/left-sidecars.js';
import { sourcesIn } from '../../clone/entries/sources.js';
import type { TakeOptions } from '../../clone/entries/take-changes.js';
import { emptyPlan, planTrack } from '../../clone/entries/track-plan.js';
import { WorkTree } from '../../clone/session/work-tree.js';
import { isMerging } from '../../git/in-progress.js';
import { attributesFilesOf } from '../../git/lfs/rules.js';
import { endsOf } from '../../manifest/compare.js';
import type { Entries } from '../../manifest/entry.js';
import { Manifest } from '../../manifest/manifest.js';
import { misuse } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import type { Filter } from '../../worktree/filter.js';
import { isOwnPath } from '../../worktree/own-files.js';
import type { Selector } from '../../worktree/selector.js';

/** What `-a` or PATH arguments pick for a commit. */
export interface Picked {
  scan: Scan;
  list: ChangeList;
  /** What the arguments reach, and what goes with that. */
  matches: Filter;
  /** The files that an argument names by themselves. */
  named: Set<string>;
  options: Required<TakeOptions>;
}

/**
 * With no `paths`, it picks everything. A sidecar that a picked file has left behind is first brought along. `takesData`
 * makes an asset of a small text that is named, too.
 */
export async function pick(
  workTree: WorkTree,
  { entries }: Manifest,
  paths: string[],
  { takesData = false } = {},
): Promise<Picked> {
  const { git, sidecars } = workTree;
  const look = async () => {
    const scan = await scanWorkTree(workTree, entries);
    return { scan, list: await listChanges(workTree, entries, scan) };
  };
  const [first, indexed] = await Promise.all([look(), git.indexedPaths()]);
  const known = [...entries.keys(), ...indexed, ...first.list.changes.flatMap(endsOf)];
  const selectors = await toSelectors(workTree, paths, known);
  const isGiven = matchedBy(selectors);
  if (paths.length === 0 || selectors.some(({ path }) => path === '')) {
    const isNamed = (path: string) => selectors.some((each) => each.path !== '' && each.matches(path));
    refuseMassDeletion(
      workTree,
      entries,
      first.scan.deleted.filter((path) => !isNamed(path)),
    );
    await refuseMassDeletionInLfs(git, first.scan);
  }
  const reached = withCompanions(first.list.changes, sidecars, isGiven);
  const isKept = (path: string) => entries.has(path) || indexed.has(path);
  const hasChanged =
    !(await isMerging(git)) &&
    bringSidecarsAlong(workTree, first.list.changes, (path) => reached.has(path), isKept);
  const { scan, list } = hasChanged ? await look() : first;

  const chosen = withCompanions(list.changes, sidecars, isGiven);
  // A pointer makes sense only with the attribute that gives its path to Git LFS.
  for (const { path, holder } of list.changes)
    if (holder === 'lfs' && chosen.has(path))
      for (const file of attributesFilesOf(path)) if (list.inGit.has(file)) chosen.add(file);
  return {
    scan,
    list,
    matches: (path) => isGiven(path) || chosen.has(path),
    named: new Set(selectors.flatMap(({ path, patterns }) => (patterns ? [] : path))),
    options: await planNewAssets(workTree, entries, selectors, {
      known: new Set(known),
      indexed,
      list,
      isSource: sourcesIn(workTree, takesData ? indexed : undefined),
    }),
  };
}

/**
 * A folder or glob that reaches none of git's files, and no new one that git should get, becomes a rule, as with `track`.
 * So does a name that the user's own rules ignore.
 */
async function planNewAssets(
  workTree: WorkTree,
  entries: Entries,
  selectors: Selector[],
  {
    known,
    indexed,
    list,
    isSource,
  }: { known: Set<string>; indexed: Set<string>; list: ChangeList; isSource: Filter },
): Promise<Required<TakeOptions>> {
  const { git, settings } = workTree;
  const reaches = (selector: Selector, files: Set<string>) =>
    [...files].some((path) => selector.matches(path));
  const isFile = ({ path, patterns }: Selector) => !patterns && known.has(path);
  const apart = selectors.filter((each) => isFile(each) || !reaches(each, indexed));
  const isApart = apart.length > 0 ? matchedBy(apart) : () => false;
  const isNamed = (path: string) => isApart(path) && !isSource(path);
  const loose = list.changes.filter(
    ({ path, state }) => state === 'new' && list.inGit.has(path) && !isOwnPath(path),
  );
  const fresh: Selector[] = [];
  for (const selector of apart.filter((each) => !isFile(each))) {
    const own = loose.filter(
      ({ path }) => selector.matches(path) && lstatIfExists(join(git.root, path))?.isFile(),
    );
    if (own.length > 0) {
      const { assets } = await chooseHolders(workTree, entries, own, isNamed);
      if (assets.size === own.length && !settings.trackLargeFiles) fresh.push(selector);
    } else if (!reaches(selector, known)) {
      if (await isOnGitLfs(git, entries))
        throw misuse(
          `${selector.argument} matches no file`,
          'check the name, and whether a .gitignore excludes it',
        );
      fresh.push(selector);
    }
  }
  const plan =
    fresh.length > 0
      ? await planTrack(workTree, { paths: fresh.map(({ argument }) => argument) }, entries)
      : emptyPlan();
  return { fresh: { ...plan, named: new Set() }, isNamed };
}
