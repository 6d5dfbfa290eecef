// What the server tells the page. Both import this, so it depends on nothing.

/** Stands for the work tree where a revision can. No branch can have this name. */
export const WORK_TREE = '~work';

export const PAGE_SIZE = 120;

export interface CommitInfo {
  id: string;
  author: string;
  date: string;
  subject: string;
}

/** A file as one revision has it. */
export interface FileInfo {
  /** A commit's id, or `WORK_TREE`. */
  at: string;
  path: string;
  sha256: string;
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

/** For each question under `api/`, its parameters and its answer. */
export interface Api {
  revisions: [
    Record<string, never>,
    {
      name: string;
      head: string;
      branches: string[];
      remotes: string[];
      tags: string[];
      commits: CommitInfo[];
    },
  ];
  tree: [
    { rev: string; path: string; find: string; page: string },
    { file: FileInfo } | (Page<FileInfo | FolderInfo> & { files: number; size?: number }),
  ];
  locks: [Record<string, never>, { path: string; name: string; time: string; mine: boolean }[]];
  history: [{ rev: string; path: string }, { commit: CommitInfo; path: string; file?: FileInfo }[]];
  /** By SHA-256, for those versions that the bucket has. */
  added: [{ rev: string; path: string }, Record<string, number>];
  changes: [{ from: string; to: string; page: string }, Page<ChangeInfo>];
  change: [{ from: string; to: string; path: string }, ChangeInfo | { kind: 'unchanged' }];
  changedRanges: [
    { from: string; oldPath: string; to: string; path: string },
    { before: ChangedRanges; after: ChangedRanges },
  ];
}
