import { fileChangesSince, toDifferences } from '../../clone/history/file-changes.js';
import { mergeBase } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { mergedCommit } from '../../git/in-progress.js';
import type { Sidecars } from '../../worktree/sidecars.js';

/** A file that the two sides of a merge have given different names. */
export interface RenameClash {
  oldPath: string;
  mine: string;
  theirs: string;
  /** The paths in conflict that come of it, its sidecars' among them. */
  paths: string[];
}

/** Git has a conflict for each name, which alone makes no sense: to keep each would double the file, and an engine's id. */
export async function findRenameClashes(
  git: Git,
  sidecars: Sidecars,
  conflicts: string[],
): Promise<RenameClash[]> {
  const merged = conflicts.length > 1 ? await mergedCommit(git) : undefined;
  const fork = merged && (await mergeBase(git, 'HEAD', merged));
  if (!merged || !fork) return [];
  const movesTo = async (side: string) => {
    const differences = toDifferences(await fileChangesSince(git, fork, side));
    return new Map(
      differences.flatMap(({ oldPath, path }) => (oldPath === undefined ? [] : [[oldPath, path]])),
    );
  };
  const [ours, others] = await Promise.all([movesTo('HEAD'), movesTo(merged)]);
  return [...ours].flatMap(([oldPath, mine]) => {
    const theirs = others.get(oldPath) ?? mine;
    if (theirs === mine || ours.has(sidecars.ownerOf(oldPath) ?? '')) return [];
    const paths = conflicts.filter(sidecars.widen((path) => [oldPath, mine, theirs].includes(path)));
    return paths.length > 0 ? { oldPath, mine, theirs, paths } : [];
  });
}
