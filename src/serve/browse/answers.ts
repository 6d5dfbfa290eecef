// What the server tells the page. Both import this, so it depends on nothing.

/** These stand where a revision can. No branch can have such a name. */
export const WORK_TREE = '~work';
/** What comes before a first commit. */
export const NOTHING = '~none';
/** With a SHA-256 after it, the saves that have that content. */
export const SAVE = '~save-';

export const PAGE_SIZE = 120;

export interface CommitInfo {
  id: string;
  author: string;
  date: string;
  subject: string;
}

/** A file as one revision has it. */
export interface FileInfo {
  /** A commit's id, or one of the names above. */
  at: string;
  path: string;
  /** Differs whenever the content does. For a large file that is recorded, its SHA-256. */
  id: string;
  size?: number;
}

export interface FolderInfo {
  path: string;
  files: number;
  size?: number;
  /** A picture from inside. */
  cover?: FileInfo;
}

export interface ChangeInfo {
  kind: 'added' | 'changed' | 'renamed' | 'removed';
  path: string;
  before?: FileInfo;
  after?: FileInfo;
}

/** A file's size, and the ranges of it that the other version lacks. */
export interface ChangedRanges {
  size: number;
  changedBytes: number;
  changed: [start: number, end: number][];
}

export interface Page<T> {
  total: number;
  items: T[];
}

export interface LockInfo {
  path: string;
  name: string;
  time: string;
  mine: boolean;
}

export interface VersionInfo {
  commit: CommitInfo;
  path: string;
  /** Absent where the commit removed it. */
  file?: FileInfo;
  /** Whether the commit changed an earlier version, whether the bucket holds this one, and whether the branch has it now. */
  isEdit: boolean;
  isLarge: boolean;
  isCurrent: boolean;
  /** In a shallow clone: the version is from this commit or from any before it. */
  isCutOff: boolean;
}

export interface SaveInfo {
  file: FileInfo;
  time: string;
}

/** What went wrong, for the user to read. `details` has the words of the program that failed. */
export interface Problem {
  title: string;
  advice: string;
  paths?: string[];
  details?: string;
}

/** One action of the app, while it runs and after. */
export interface Task {
  id: number;
  /** What it is doing, or has done. */
  title: string;
  isRunning: boolean;
  progress?: { doneBytes: number; totalBytes: number };
  problem?: Problem;
  notes: { message: string; paths?: string[] }[];
  canUndo: boolean;
}

/** What the page asks for every second. */
export interface Pulse {
  /** Differs whenever any other answer may. */
  version: string;
  /** What is wrong until further notice. */
  problems: Problem[];
  areLocksStale: boolean;
  task?: Task;
}

type Nothing = Record<string, never>;

/** For each question under `api/`, its parameters and its answer. */
export interface Api {
  /** With `eager`, the locks and the remote are looked at now. */
  pulse: [{ eager: string }, Pulse];
  revisions: [
    Nothing,
    {
      name: string;
      head: string;
      branches: string[];
      remotes: string[];
      tags: string[];
      commits: CommitInfo[];
    },
  ];
  /** `path` is what was found. A file that only earlier commits have is `gone`. */
  tree: [
    { rev: string; path: string; find: string; page: string },
    { path: string } & (
      { file: FileInfo } | { gone: true } | (Page<FileInfo | FolderInfo> & { files: number; size?: number })
    ),
  ];
  locks: [Nothing, LockInfo[]];
  history: [{ rev: string; path: string }, VersionInfo[]];
  /** The saves of one file, or with no path, the last of each file that is in no file and no commit. Newest first. */
  saves: [{ path: string }, SaveInfo[]];
  /** By SHA-256, for those versions that the bucket has. */
  added: [{ rev: string; path: string }, Record<string, number>];
  /** Those at and under `path`. With `isFile`, the one item is that file's. */
  changes: [{ from: string; to: string; path: string; page: string }, Page<ChangeInfo> & { isFile: boolean }];
  changedRanges: [
    { from: string; oldPath: string; to: string; path: string },
    { before: ChangedRanges; after: ChangedRanges },
  ];
  /** Why the last read of a file has failed, if it has. An element that loads one does not say. */
  failure: [{ path: string }, { message?: string }];
}
