import { withGitDifferences, type FileDifference } from '../../clone/history/git-differences.js';
import { Tree } from '../../clone/reading/tree.js';
import type { Context } from '../../clone/session/context.js';
import { commitOrHead, emptyTree, mergeBase, resolveCommit } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import type { Difference } from '../../manifest/compare.js';
import { misuse } from '../../support/errors.js';

export interface DiffOptions {
  /** By default, HEAD. Or, as in git, `A..B`, or `A...B` for what B has done since it left A. */
  from?: string;
  /** By default, the work tree: its manifest, and the edits, moves and deletions that are not yet recorded. */
  to?: string;
}

/** How the large files differ. */
export async function diff(context: Context, options: DiffOptions): Promise<Difference[]> {
  return (await compareTrees(context, options)).large;
}

/** The same, and how all files do. */
export async function diffAll(
  context: Context,
  options: DiffOptions,
): Promise<{ differences: Difference[]; files: FileDifference[] }> {
  const { git } = context;
  const { large, first, second, after } = await compareTrees(context, options);
  const args = [first ?? (await emptyTree(git)), second ?? []].flat();
  return { differences: large, files: await withGitDifferences(git, large, args, after.renames) };
}

async function compareTrees(context: Context, options: DiffOptions) {
  const { git } = context;
  const { from, to } = await withoutRange(git, options);
  const [first, second] = [
    await commitOrHead(git, from),
    to === undefined ? undefined : await resolveCommit(git, to),
  ];
  const after = second === undefined ? await Tree.onDisk(context) : Tree.at(git, second);
  return { large: await after.changesSince(Tree.at(git, first)), first, second, after };
}

async function withoutRange(git: Git, options: DiffOptions): Promise<DiffOptions> {
  const [, first, dots, last] = /^(.*?)(\.{2,3})(.*)$/s.exec(options.from ?? '') ?? [];
  if (dots === undefined || options.to !== undefined) return options;
  const [from, to] = [await resolveCommit(git, first || 'HEAD'), await resolveCommit(git, last || 'HEAD')];
  const base = dots === '..' ? from : await mergeBase(git, from, to);
  if (base !== undefined) return { from: base, to };
  throw misuse(
    `the ends of ${options.from ?? ''} have no commit in common`,
    'in a shallow clone, run `git fetch --unshallow`',
  );
}
