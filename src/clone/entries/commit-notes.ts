import type { Difference } from '../../manifest/compare.js';
import { pathsOf } from '../../support/collections.js';
import { isEdited } from '../assets/judge.js';
import { partOf, pathsIn, type Work } from '../assets/scan.js';
import { seenLocksOfOthers } from '../remote/lock-owners.js';
import type { WorkTree } from '../session/work-tree.js';

/** Names the part of `work` that was not `taken`, and the changes that are recorded and `unstaged`. */
export function tellLeftOut(workTree: WorkTree, work: Work, taken: Work, unstaged: Difference[] = []): void {
  const done = new Set(pathsIn(taken));
  const { edited, renames, deleted, added, forGit } = partOf(work, (path) => !done.has(path));
  const add = 'stage one with `s3lfs add PATH`, or commit all with `s3lfs commit -a -m MESSAGE`';
  const changed = new Set(pathsOf([...edited.filter(isEdited), ...unstaged]));
  workTree.note(changed, 'changed, and left out of this commit', add);
  workTree.note(renames.keys(), 'moved, and left out of this commit', add, renames);
  workTree.note([...added, ...forGit], 'new, and left out of this commit', add);
  const hint = 'stage the deletion with `s3lfs rm PATH`, or get the file back with `s3lfs restore PATH`';
  workTree.note(deleted, 'deleted here, and still tracked', hint);
}

/** Warns of other people's locks on `paths`, by the last list seen. */
export function tellOfLocks(workTree: WorkTree, paths: string[]): void {
  workTree.warnEach(
    seenLocksOfOthers(workTree, paths).map(({ path, name, email }) => {
      const message = `locked by ${name} <${email}> when last seen, so a push of these will be refused`;
      return { path, message, hint: '`s3lfs locks` looks again' };
    }),
  );
}
