import type { Entry } from '../../manifest/entry.js';
import { awaitedLater } from '../../support/async.js';
import type { Filter } from '../../worktree/filter.js';
import type { WorkTree } from '../session/work-tree.js';
import { doubtful } from './doubtful.js';
import { type Asset, inspect } from './inspect.js';
import { isEdited } from './judge.js';
import { findMoves, isDeleted, type Moves } from './moves.js';
import { findNewFiles } from './new-files.js';

/** What has been done to the files, and the work tree's manifest does not say yet. */
export interface Work {
  /** With those in conflict, those that cannot be read, and files in the place of git's links. */
  edited: Asset[];
  moves: Moves;
  deleted: string[];
  added: string[];
  /** Those of `added` that the user's own rules ignore. */
  ignored: Set<string>;
  /** What is hidden, and is for git to keep. */
  forGit: string[];
}

export async function findWork(workTree: WorkTree, entries: Map<string, Entry>): Promise<Work> {
  const finding = awaitedLater(
    findNewFiles(workTree, entries, (path) => workTree.state.base(path) !== undefined),
  );
  const assets = await inspect(workTree, await doubtful(workTree, [...entries.keys()], entries), entries);
  const hidden = await finding;
  const gone = assets.filter((asset) => isDeleted(workTree, asset)).map(({ path }) => path);
  const moves = await findMoves(workTree, entries, gone, hidden);
  const origins = new Set(moves.values());
  return {
    edited: [...assets, ...(await inspect(workTree, hidden.replacing, entries))].filter(
      (asset) => isEdited(asset) || asset.problem,
    ),
    moves,
    deleted: gone.filter((path) => !origins.has(path)),
    added: hidden.files.filter((path) => !moves.has(path) && !hidden.replacing.includes(path)),
    ignored: hidden.ignored,
    forGit: hidden.forGit,
  };
}

export const NO_WORK: Work = {
  edited: [],
  moves: new Map(),
  deleted: [],
  added: [],
  ignored: new Set(),
  forGit: [],
};

/** The part of `work` that is about chosen paths. Either end of a move chooses it. */
export function partOf(work: Work, isChosen: Filter): Work {
  return {
    edited: work.edited.filter(({ path }) => isChosen(path)),
    moves: new Map([...work.moves].filter((ends) => ends.some(isChosen))),
    deleted: work.deleted.filter(isChosen),
    added: work.added.filter(isChosen),
    ignored: work.ignored,
    forGit: work.forGit.filter(isChosen),
  };
}

export function pathsIn({ edited, moves, deleted, added, forGit }: Work): string[] {
  return [...edited.map(({ path }) => path), ...[...moves].flat(), ...deleted, ...added, ...forGit];
}
