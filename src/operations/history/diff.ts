import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { matchedBy, select, toSelectors } from '../../clone/assets/select.js';
import { withGitDifferences, type FileDifference } from '../../clone/history/git-differences.js';
import { Tree } from '../../clone/reading/tree.js';
import type { Context } from '../../clone/session/context.js';
import { commitOrHead, emptyTree, findRevision, mergeBase, resolveCommit } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { endsOf, type Difference } from '../../manifest/compare.js';
import { pathsOf } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';

const GLOB = /[*?[]/;

export interface DiffOptions {
  /** By default, HEAD. Or, as in git, `A..B`, or `A...B` for what B has done since it left A. */
  from?: string;
  /** By default, the work tree: its manifest, and the edits, moves and deletions that are not yet recorded. */
  to?: string;
  /** Only these files, folders or globs. */
  paths?: string[];
}

/**
 * Tells revisions from paths as git does. The last `pathCount` words come after `--`, where scripts may have put the
 * revisions too, so one that names a commit and no file is still read as that.
 */
export async function splitDiffArguments(
  { git, cwd }: Context,
  words: string[],
  pathCount?: number,
): Promise<DiffOptions> {
  const isPath = async (word: string) => {
    const isFile = existsSync(resolve(cwd, word)) || GLOB.test(word);
    const tip = isFile ? word : (word.split(/\.{2,3}/).findLast(Boolean) ?? word);
    const isCommit = (await findRevision(git, tip).catch(() => undefined)) !== undefined;
    return pathCount === undefined ? isFile && !isCommit : isFile || !isCommit;
  };
  let revisions = words.length - (pathCount ?? words.length);
  for (const word of words.slice(revisions, 2)) {
    if (await isPath(word)) break;
    revisions++;
  }
  if (revisions > 2) throw misuse('diff takes at most two revisions', 'put -- before the paths');
  const [from, to] = words.slice(0, revisions);
  return { from, to, paths: words.slice(revisions) };
}

/** How the large files differ. */
export async function diff(context: Context, options: DiffOptions): Promise<Difference[]> {
  return chosen(context, options, (await compareTrees(context, options)).large);
}

/** The same, and how all files do. */
export async function diffAll(
  context: Context,
  options: DiffOptions,
): Promise<{ differences: Difference[]; files: FileDifference[] }> {
  const { git } = context;
  const { large, first, second, after } = await compareTrees(context, options);
  const args = [first ?? (await emptyTree(git)), second ?? []].flat();
  const files = await withGitDifferences(git, large, args, after.renames);
  return { differences: await chosen(context, options, large), files: await chosen(context, options, files) };
}

async function chosen<D extends Difference>(
  context: Context,
  { paths = [] }: DiffOptions,
  all: D[],
): Promise<D[]> {
  const isNamed = matchedBy(await toSelectors(context, paths, all.flatMap(endsOf)));
  return all.filter((each) => endsOf(each).some(isNamed));
}

async function compareTrees(context: Context, options: DiffOptions) {
  const { git } = context;
  const { from, to } = await withoutRange(git, options);
  const [first, second] = [
    await commitOrHead(git, from),
    to === undefined ? undefined : await resolveCommit(git, to),
  ];
  const before = Tree.at(git, first);
  const after = second === undefined ? await Tree.onDisk(context) : Tree.at(git, second);
  await requireKnown(context, options.paths ?? [], [before, after]);
  return { large: await after.changesSince(before), first, second, after };
}

/** A misspelt path would look like one that has not changed. */
async function requireKnown(context: Context, paths: string[], trees: Tree[]): Promise<void> {
  const absent = paths.filter((path) => !existsSync(resolve(context.cwd, path)) && !GLOB.test(path));
  if (absent.length === 0) return;
  const known = pathsOf((await Promise.all(trees.map((tree) => tree.list()))).flat());
  await select(context, absent, known, { what: 'file on either side', hint: 'check its spelling' });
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
