// What the app adds to the page's questions. Both sides import this.
import type { CommitInfo, FileInfo } from '../browse/answers.js';

/** One changed file. */
export interface Row {
  path: string;
  state: 'changed' | 'new' | 'moved' | 'deleted';
  oldPath?: string;
  /** What is on disk, or was there. */
  file?: FileInfo;
  /** Its sidecars that have changed too. */
  sidecars: string[];
  /** Whether it is one of those that are to be locked first, and is not. */
  needsLock: boolean;
  isOutOfDate: boolean;
}

export interface Conflict {
  path: string;
  /** Each is absent where that side has deleted the file. */
  mine?: FileInfo;
  theirs?: FileInfo;
  /** Whether it is a text that git has merged as far as it could, or has been saved since the conflict began. */
  canEdit: boolean;
  /** Whether each side has given it another name, which its file has. */
  isRename?: boolean;
}

/** Commits that one side has and the other lacks, and the two revisions between which their changes lie. */
export interface Commits {
  commits: CommitInfo[];
  from: string;
  to: string;
}

export interface Work {
  branch?: string;
  rows: Row[];
  conflicts: Conflict[];
  isMerging: boolean;
  unsent?: Commits;
  /** The other branches that have commits which are not sent. */
  unsentBranches: string[];
  incoming?: Commits;
  /** How many files are still to be downloaded. */
  missing: number;
  brokenLocks: string[];
}

export interface AppApi {
  work: [Record<string, never>, Work];
}

/** What each action under `act/` is given. */
export interface Actions {
  submit: { paths: string[]; message: string };
  takeBack: object;
  getLatest: object;
  lock: { paths: string[] };
  unlock: { paths: string[] };
  settle: { paths: string[]; side: 'mine' | 'theirs' | 'edited' };
  discard: { paths: string[] };
  undo: object;
  /** `at` is the version's commit or save. */
  bringBack: { paths: string[]; at: string };
  switchBranch: { branch: string };
  /** These two are about the last task. */
  cancel: object;
  dismiss: object;
}
