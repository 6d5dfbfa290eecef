import type { Difference } from '../../manifest/compare.js';
import { groupBy } from '../../support/collections.js';
import { isEdited } from '../assets/judge.js';
import { partOf, pathsIn, type Work } from '../assets/work.js';
import { seenLocksOfOthers } from '../remote/lock-owners.js';
import type { WorkTree } from '../session/work-tree.js';

/** Names the part of `work` that was not `taken`, and the changes that are recorded and `unstaged`. */
export function tellLeftOut(workTree: WorkTree, work: Work, taken: Work, unstaged: Difference[] = []): void {
  const done = new Set(pathsIn(taken));
  const { edited, moves, deleted, added, forGit } = partOf(work, (path) => !done.has(path));
  const add = 'stage one with `s3lfs add PATH`, or commit all with `s3lfs commit -a -m MESSAGE`';
  const changed = new Set([...edited.filter(isEdited), ...unstaged].map(({ path }) => path));
  workTree.tell('note', [...changed], 'changed, and left out of this commit', add);
  workTree.tellOfMoves([...moves.keys()], moves, 'moved, and left out of this commit', add);
  workTree.tell('note', [...added, ...forGit], 'new, and left out of this commit', add);
  const hint = 'stage the deletion with `s3lfs rm PATH`, or get the file back with `s3lfs restore PATH`';
  workTree.tell('note', deleted, 'deleted here, and still tracked', hint);
}

/** Warns of other people's locks on `paths`, by the last list seen. */
export function tellOfLocks(workTree: WorkTree, paths: string[]): void {
  const locks = seenLocksOfOthers(workTree, paths);
  for (const [owner, group] of groupBy(locks, ({ name, email }) => `${name} <${email}>`)) {
    const message = `locked by ${owner} when last seen, so a push of these will be refused`;
    workTree.tell(
      'warning',
      group.map(({ path }) => path),
      message,
      '`s3lfs locks` looks again',
    );
  }
}
