import { endsOf } from '../../manifest/compare.js';
import { pathsOf } from '../../support/collections.js';
import { EVERY_PATH, type Filter } from '../../worktree/filter.js';
import { Sidecars } from '../../worktree/sidecars.js';
import type { ChangedPath, ChangeList } from '../assets/changes.js';
import { withCompanions } from '../assets/companions.js';
import { partOf, pathsIn, type Work } from '../assets/scan.js';
import type { Taking } from './take-changes.js';

/** All that decides what a commit takes. */
export interface CommitFacts {
  /** `git` where its hook is asking, and `s3lfs` for the verb. */
  command: 'git' | 's3lfs';
  /** The arguments of `git commit`. */
  gitArguments: string[];
  /** `s3lfs commit -a`. */
  all?: boolean;
  /** What `s3lfs commit PATH` names. */
  named?: Filter;
  /** `git commit PATH`. */
  isPartial?: boolean;
  work: Work;
  list: ChangeList;
  sidecars: Sidecars;
  /** The assets that git's own index has, and those of them that have an entry, which takes `git add --force`. */
  assetsInIndex: Set<string>;
  forced: string[];
  hasStagedEntries: boolean;
  /** Whether something that the user has picked, as with `s3lfs add`, is waiting. */
  hasPicks: boolean;
  isMerging: boolean;
  /** For the amendment of a picked commit: the assets that it changed. */
  amended?: Set<string>;
}

export interface CommitPlan extends Taking {
  /** Every changed path that the commit has. */
  paths: Set<string>;
  /** The changes of which it leaves out all or a part. */
  leftOut: ChangedPath[];
  /** The paths whose entries are staged afterwards, or the whole manifest. */
  entries: Filter | 'all' | 'none';
  /** The paths to take out of git's own index. */
  unstaged: string[];
  /** The conflicts that stop the commit. */
  refused: string[];
  /** In a merge: the conflicts that it takes as they are on disk. */
  settled?: string[];
  /** What becomes of the note that this user picks what to commit. */
  picks: 'note' | 'forget' | 'keep';
}

const NO_PATH: Filter = () => false;

/** Decides what a commit takes, for git's hook and the verb alike. docs/git.md has the table. */
export function planCommit(facts: CommitFacts): CommitPlan {
  const { command, all, named, work, list, assetsInIndex, isMerging } = facts;
  const { reaches, isPicked } = reachOf(facts);
  const reached = partOf(work, (path) => reaches(path) || (!named && assetsInIndex.has(path)));
  // A move that git has staged must not be left half done.
  const { renames } = command === 'git' ? reached : partOf(work, (path) => assetsInIndex.has(path));
  const isExplicit = all === true || named !== undefined;
  const first = isExplicit ? reached : { ...reached, renames, added: [], deleted: [] };
  const assets = new Set([...pathsIn(first), ...assetsInIndex]);
  const { given, unasked } = isExplicit
    ? { given: new Set<string>(), unasked: new Set<string>() }
    : reachBeyond(facts, assets, reaches, isPicked);
  const taken = unasked.size > 0 ? partOf(work, (path) => assets.has(path) || unasked.has(path)) : first;
  const own = new Set([...assets, ...[...unasked].filter((path) => !list.inGit.has(path))]);
  const isIdle = reaches === NO_PATH && own.size === 0 && !facts.hasStagedEntries;
  const isTaken: Filter = isExplicit ? reaches : (path) => unasked.has(path);
  const inGit = list.changes.filter(({ holder }) => holder !== 'asset');
  const paths = new Set([...given, ...list.changes.flatMap(endsOf).filter(isTaken)]);
  const [inWork, recorded] = [new Set(pathsIn(work)), new Set(pathsIn(taken))];
  const isLeftOut = (path: string) =>
    inWork.has(path) ? !recorded.has(path) : list.unstaged.has(path) ? !isTaken(path) : !paths.has(path);
  return {
    taken,
    // A deletion that is staged may be of a file that was untracked on purpose, and is still on disk.
    files: inGit.filter((each) => endsOf(each).some(isTaken) && !(each.state === 'deleted' && each.isStaged)),
    staged: named || isMerging ? [] : inGit.filter(({ isStaged }) => isStaged),
    paths,
    leftOut: list.changes.filter((change) => endsOf(change).some(isLeftOut)),
    entries: !isPicked ? 'all' : isIdle ? 'none' : (named ?? ((path) => own.has(path) || reaches(path))),
    unstaged: [...assetsInIndex],
    refused: isExplicit ? taken.edited.flatMap(({ path, state }) => (state === 'conflict' ? path : [])) : [],
    settled: isMerging
      ? pathsOf(list.changes.filter(({ path, state }) => state === 'conflict' && isTaken(path)))
      : undefined,
    picks: isPicked || command === 's3lfs' ? 'note' : isMerging ? 'keep' : 'forget',
  };
}

/**
 * For a commit that names nothing: the paths that it is `given`, and those that it takes `unasked`. These are sidecars and
 * their files, and for the verb, edits to Git LFS's files, which count as those to assets do.
 */
function reachBeyond(facts: CommitFacts, assets: Set<string>, reaches: Filter, isPicked: boolean) {
  const { list, sidecars, command } = facts;
  const recorded = list.entries.recorded.flatMap(endsOf).filter((path) => !isPicked || reaches(path));
  const given = new Set([...assets, ...list.staged, ...recorded]);
  if (facts.isMerging) return { given, unasked: new Set<string>() };
  const isEditInLfs = ({ path, holder, state }: ChangedPath) =>
    holder === 'lfs' && state === 'changed' && reaches(path);
  const edits = new Set(command === 's3lfs' ? pathsOf(list.changes.filter(isEditInLfs)) : []);
  const owners = new Set(list.changes.flatMap(endsOf).map((path) => sidecars.ownerOf(path)));
  // Where there are no sidecars, what the user has staged in git is not added to.
  const isPaired = (path: string) => owners.has(path) || sidecars.ownerOf(path) !== undefined;
  const all = withCompanions(list.changes, sidecars, (path) => given.has(path) || edits.has(path));
  return {
    given,
    unasked: new Set([...edits, ...[...all].filter((path) => !given.has(path) && isPaired(path))]),
  };
}

/** How far a commit reaches beyond what is staged, and whether it leaves out entries that are only recorded. */
function reachOf(facts: CommitFacts): { reaches: Filter; isPicked: boolean } {
  const { command, all, named, isMerging, amended } = facts;
  if (named) return { reaches: named, isPicked: true };
  if (all) return { reaches: EVERY_PATH, isPicked: false };
  const isForced = command === 'git' && !isMerging && facts.forced.length > 0;
  if (facts.isPartial === true || isForced || facts.hasPicks) return { reaches: NO_PATH, isPicked: true };
  if (facts.gitArguments.some((each) => /^(--all$|-[nqsv]*a)/.test(each)))
    return { reaches: EVERY_PATH, isPicked: false };
  if (isMerging) return { reaches: NO_PATH, isPicked: false };
  // What was left out of a commit stays out when it is amended.
  return amended
    ? { reaches: (path) => amended.has(path), isPicked: true }
    : { reaches: EVERY_PATH, isPicked: false };
}
