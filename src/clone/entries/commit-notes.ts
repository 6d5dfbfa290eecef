import { IGNORE_FILE } from '../../git/ignore-rules.js';
import { endsOf } from '../../manifest/compare.js';
import { pathsOf } from '../../support/collections.js';
import { isOwnPath } from '../../worktree/own-files.js';
import type { ChangedPath } from '../assets/changes.js';
import { warnOfUnlocked } from '../locks/lockable.js';
import { setAllWriteAccess, setWriteAccess } from '../locks/write-access.js';
import { seenLocksOfOthers } from '../remote/lock-owners.js';
import { WorkTree } from '../session/work-tree.js';
import { tellOfLargeFiles, type Holders } from './choose-holders.js';
import type { CommitFacts } from './commit-plan.js';
import { warnOfPartedSidecars } from './left-sidecars.js';

/** Names the changes that a commit leaves out. */
export function tellLeftOut(workTree: WorkTree, rest: ChangedPath[]): void {
  const inState = (...states: ChangedPath['state'][]) =>
    pathsOf(rest.filter(({ state }) => states.includes(state)));
  const add = 'stage one with `s3lfs add PATH`, or commit all with `s3lfs commit -a -m MESSAGE`';
  workTree.note(inState('changed', 'conflict'), 'changed, and left out of this commit', add);
  workTree.note(
    inState('moved'),
    'moved, and left out of this commit',
    add,
    new Map(rest.map(({ path, oldPath }) => [path, oldPath])),
  );
  workTree.note(inState('new'), 'new, and left out of this commit', add);
  const hint = 'stage the deletion with `s3lfs rm PATH`, or get the file back with `s3lfs restore PATH`';
  workTree.note(inState('deleted'), 'deleted here, and still tracked', hint);
}

/** Warns of other people's locks on `paths`, by the last list seen. */
export async function tellOfLocks(workTree: WorkTree, paths: string[]): Promise<void> {
  workTree.warnEach(
    (await seenLocksOfOthers(workTree, paths)).map(({ path, name, email }) => {
      const message = `locked by ${name} <${email}> when last seen, so a push of these will be refused`;
      return { path, message, hint: '`s3lfs locks` looks again' };
    }),
  );
}

/** Says what is risky about a commit of `taken`, and makes the lockable files that it has read-only. */
export async function finishCommit(
  workTree: WorkTree,
  { list: { changes }, isMerging }: CommitFacts,
  taken: Set<string>,
  holders: Holders,
): Promise<void> {
  warnOfPartedSidecars(workTree, changes, taken);
  tellOfLargeFiles(workTree, holders, true);
  const known = changes.filter(
    ({ path, state, holder }) => taken.has(path) || (holder === 'asset' && state !== 'new'),
  );
  await tellOfLocks(workTree, known.flatMap(endsOf));
  const edited = changes.filter(({ path, state }) => state === 'changed' && taken.has(path));
  const hint = 'take the lock now with `s3lfs lock PATH`, which also says whether there is a newer version';
  if (!isMerging) await warnOfUnlocked(workTree, pathsOf(edited), hint);
  const hasSettings = [...taken].some((path) => isOwnPath(path) && !path.endsWith(IGNORE_FILE));
  await (hasSettings ? setAllWriteAccess(workTree) : setWriteAccess(workTree, taken));
}
