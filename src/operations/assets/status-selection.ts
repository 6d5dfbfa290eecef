import type { ScanOptions } from '../../clone/assets/scan.js';
import { matchedBy, selectFrom, toSelectors } from '../../clone/assets/select.js';
import { findFormer } from '../../clone/assets/unsettled.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import { pathsAround } from '../../manifest/entry-map.js';
import type { Entries } from '../../manifest/entry.js';
import { once } from '../../support/async.js';
import { pathsOf } from '../../support/collections.js';
import { EVERY_PATH, type Filter } from '../../worktree/filter.js';
import { toPath } from '../../worktree/selector.js';

/** What the PATH arguments of `status` reach. */
export interface Selection {
  isGiven: Filter;
  /** With the sidecars of that. */
  isSelected: Filter;
  assets: () => string[];
  scan: ScanOptions;
  /** Fails if an argument names no asset, no file of git's, and none of `changed`. */
  requireMatches: (changed: string[]) => void;
}

/** Names without wildcards cost only the part of the manifest that is around them. */
export async function selectForStatus(
  workTree: WorkTree,
  entries: Entries,
  paths: string[],
): Promise<Selection> {
  const { git, sidecars } = workTree;
  if (paths.length === 0) {
    const [assets, requireMatches] = [() => [...entries.keys()], () => undefined];
    return {
      isGiven: EVERY_PATH,
      isSelected: EVERY_PATH,
      assets,
      scan: { withFormer: true },
      requireMatches,
    };
  }
  const areAssets = paths.every((path) => entries.has(toPath(path, workTree)));
  const [former, inGit] = areAssets
    ? [[], []]
    : await Promise.all([findFormer(workTree, entries), git.indexedPaths()]);
  const selectors = await toSelectors(workTree, paths, () => [...entries.keys(), ...former, ...inGit]);
  const isNarrow = selectors.every(({ path, patterns }) => path !== '' && !patterns);
  const known = [...(isNarrow ? pathsAround(entries, pathsOf(selectors)) : entries.keys()), ...former];
  const assets = once(() => selectFrom(known, selectors, false));
  const places = pathsOf(selectors).flatMap((path) =>
    ['', ...sidecars.suffixes].map((suffix) => path + suffix),
  );
  return {
    isGiven: matchedBy(selectors),
    isSelected: sidecars.widen(matchedBy(selectors)),
    assets,
    scan: { paths: assets(), within: isNarrow ? places : undefined },
    requireMatches: (changed) => void selectFrom([...known, ...inGit, ...changed], selectors),
  };
}
