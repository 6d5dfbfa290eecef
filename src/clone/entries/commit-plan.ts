import type { Filter } from '../../worktree/filter.js';
import { partOf, pathsIn, type Work } from '../assets/scan.js';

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

export interface CommitPlan {
  /** The changes to record. */
  taken: Work;
  /** The paths whose entries are staged afterwards, or the whole manifest. */
  staged: Filter | 'all' | 'none';
  /** The paths to take out of git's own index. */
  unstaged: string[];
  /** The conflicts that stop the commit. */
  refused: string[];
  /** What becomes of the note that this user picks what to commit. */
  picks: 'note' | 'forget' | 'keep';
}

const [EVERY_PATH, NO_PATH]: [Filter, Filter] = [() => true, () => false];

/** Decides what a commit takes, for git's hook and the verb alike. docs/git.md has the table. */
export function planCommit(facts: CommitFacts): CommitPlan {
  const { command, all, named, work, assetsInIndex, isMerging } = facts;
  const { reaches, isPicked } = reachOf(facts);
  const reached = partOf(work, (path) => reaches(path) || (!named && assetsInIndex.has(path)));
  // A move that git has staged must not be left half done.
  const { renames } = command === 'git' ? reached : partOf(work, (path) => assetsInIndex.has(path));
  const taken = all === true || named ? reached : { ...reached, renames, added: [], deleted: [] };

  const own = new Set([...pathsIn(taken), ...assetsInIndex]);
  const isIdle = reaches === NO_PATH && own.size === 0 && !facts.hasStagedEntries;
  return {
    taken,
    staged: !isPicked ? 'all' : isIdle ? 'none' : (named ?? ((path) => own.has(path) || reaches(path))),
    unstaged: [...assetsInIndex],
    refused:
      all === true || named
        ? taken.edited.flatMap(({ path, state }) => (state === 'conflict' ? path : []))
        : [],
    picks: isPicked || command === 's3lfs' ? 'note' : isMerging ? 'keep' : 'forget',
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
