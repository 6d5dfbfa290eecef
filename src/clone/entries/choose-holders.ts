import { join } from 'node:path';
import { Git } from '../../git/git.js';
import { fileRule, respellRule, withAnyCase } from '../../git/ignore-rules.js';
import { filteredByLfs } from '../../git/lfs/pointers.js';
import { withAttribute } from '../../git/lfs/rules.js';
import { usesLfsServer } from '../../git/lfs/server-url.js';
import type { Entries } from '../../manifest/entry.js';
import { getOrSet, pathsOf } from '../../support/collections.js';
import { ifPossible } from '../../support/errors.js';
import { isText, lstatIfExists } from '../../support/files.js';
import { MiB } from '../../support/units.js';
import { patternList, type Filter } from '../../worktree/filter.js';
import { readRules } from '../../worktree/ignore-file.js';
import { PathGuard } from '../../worktree/path-guard.js';
import type { ChangedPath } from '../assets/changes.js';
import { WorkTree } from '../session/work-tree.js';

/** Git hosts start to complain at this size, even of text. */
const LARGE_TEXT = 50 * MiB;

/** What becomes of files that would go into git's own history. */
export interface Holders {
  /** Those that become assets, each with the rule that hides it. */
  assets: Map<string, string>;
  inLfs: string[];
  /** The large ones that go to git all the same. */
  large: string[];
  /** Whether this repository's large files are Git LFS's. */
  isForLfs: boolean;
}

export async function isOnGitLfs(git: Git, entries: Entries): Promise<boolean> {
  return entries.size === 0 && usesLfsServer(git);
}

/**
 * A new file goes to the bucket if it is large, if a rule names it but for letter case, or if it `isNamed` for
 * that. What the user has given to git stays there, unless `track_large_files` is on and it is large.
 */
export async function chooseHolders(
  workTree: WorkTree,
  entries: Entries,
  changes: ChangedPath[],
  isNamed: Filter = () => false,
): Promise<Holders> {
  const { git, settings } = workTree;
  const guard = new PathGuard(git);
  const files = changes.flatMap((change) => {
    const { path, state, holder } = change;
    const mayChange = holder === 'git' && state !== 'deleted' && state !== 'conflict' && !guard.problem(path);
    const stats = mayChange ? ifPossible(() => lstatIfExists(join(git.root, path))) : undefined;
    return stats?.isFile() ? { ...change, size: Number(stats.size) } : [];
  });
  const isForLfs = files.length > 0 && (await isOnGitLfs(git, entries));
  const holders: Holders = { assets: new Map(), inLfs: [], large: [], isForLfs };
  const fresh = pathsOf(files.filter(({ state }) => state === 'new'));
  const rules = await rulesInOtherCase(git, fresh);
  const forLfs = new Set(isForLfs ? await withAttribute(git, fresh, 'filter', 'lfs') : []);
  const oldPaths = files.flatMap(({ oldPath }) => oldPath ?? []);
  const wasInLfs = await filteredByLfs(git, oldPaths);
  const isPlain = !isForLfs && !settings.trackLargeFiles;
  for (const { path, state, oldPath, isStaged, size } of files) {
    const file = join(git.root, path);
    const isLarge = oldPath === undefined && size >= MiB && (size >= LARGE_TEXT || !isText(file));
    const isFresh = state === 'new' && !isStaged;
    const isAsked = isFresh && isPlain && isNamed(path);
    if (forLfs.has(path) || wasInLfs.has(oldPath ?? '')) holders.inLfs.push(path);
    else if (rules.has(path) || isAsked || (isLarge && (isFresh || settings.trackLargeFiles))) {
      if (isForLfs && !rules.has(path)) holders.inLfs.push(path);
      else holders.assets.set(path, rules.get(path) ?? fileRule(path));
    } else if (isLarge) holders.large.push(path);
  }
  return holders;
}

/** For each of `paths` that a rule for an extension would hide in other letter case: that rule, spelt to match. */
export async function rulesInOtherCase(git: Git, paths: string[]): Promise<Map<string, string>> {
  const found = new Map<string, string>();
  const rules = paths.length > 0 ? readRules(git).filter((rule) => !rule.startsWith('!')) : [];
  const globs = rules.filter((rule) => withAnyCase(rule) !== rule);
  const matchers = new Map<string, Promise<Filter>>();
  for (const path of paths) {
    for (const rule of globs.map((glob) => respellRule(glob, path)).filter((each) => !rules.includes(each)))
      if ((await getOrSet(matchers, rule, () => patternList([rule])))(path)) found.set(path, rule);
  }
  return found;
}

/** Says what `chooseHolders` has decided about large files. `isCommitting` where it is too late to do otherwise. */
export function tellOfLargeFiles(
  workTree: WorkTree,
  { large, isForLfs }: Holders,
  isCommitting: boolean,
): void {
  const track = isForLfs ? '`git lfs track --filename PATH`' : '`s3lfs track PATH`';
  const again = isCommitting ? '`s3lfs commit --amend --no-edit PATH`, before you push' : '`s3lfs add PATH`';
  workTree.warn(
    large,
    "these large files are going into git's own history, where every clone keeps every version",
    `to keep one in the bucket, run ${track} and then ${again}`,
  );
}
