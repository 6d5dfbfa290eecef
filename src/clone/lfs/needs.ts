import { changesSince, listTree } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { findLfsObject, type Pointer, pointerRevisions, pointersAmong } from '../../git/lfs/pointers.js';
import { sameHeader } from '../../manifest/header.js';
import { oidsOf, pathsOf } from '../../support/collections.js';
import { type Need, Needs } from '../history/needs.js';
import { headerAt, publishedLfsHeader } from '../settings/lfs-store.js';
import { uncheckedCommits } from './checked-tips.js';

/**
 * Adds the Git LFS objects that a clone of `tip` needs, as `Needs` does for entries: those that the commits of `range`
 * bring in, and those of the tip that none of the `trusted` commits has in the same store. After a push that was not
 * checked, they do not vouch for the objects that this clone has.
 */
export async function addPointers(
  git: Git,
  needs: Needs,
  { tip, range, trusted }: { tip: string; range: string[]; trusted: string[] },
): Promise<void> {
  const own = await headerAt(git, tip);
  const header = own ?? (await publishedLfsHeader(git));
  const add = (path: string, pointer: Pointer, rest: Partial<Need>) =>
    pointer.size > 0 && needs.add(header, { path, entry: pointer, isPointer: true, ...rest });
  for (const { changes } of await pointerRevisions(git, range))
    for (const { path, after, before } of changes) add(path, after, { previous: before });

  const unchecked = await uncheckedCommits(git, tip);
  for (const { changes } of await pointerRevisions(git, unchecked))
    for (const { path, after, before } of changes)
      if (findLfsObject(git, after.sha256)) add(path, after, { previous: before, isInherited: true });
  const vouching: string[] = [];
  for (const commit of trusted)
    if (!own || sameHeader(own, await headerAt(git, commit))) vouching.push(commit);
  const beyond = await filesBeyond(git, tip, vouching);
  const unvouched = new Set(pathsOf(beyond));
  const files = unchecked.length > 0 ? await listTree(git, tip) : beyond;
  const pointers = await pointersAmong(git, oidsOf(files));
  // After a move of the store, or at the commit that brings s3lfs, all of the tip is this push's to answer for.
  const isInherited = vouching.length > 0 || trusted.length === 0;
  for (const { path, oid } of files) {
    const pointer = pointers.get(oid);
    if (pointer && (unvouched.has(path) || findLfsObject(git, pointer.sha256)))
      add(path, pointer, { isInherited });
  }
}

/** The files of `tip` that differ from those of each of `others`. */
async function filesBeyond(
  git: Git,
  tip: string,
  others: string[],
): Promise<{ path: string; oid: string }[]> {
  let files: { path: string; oid: string }[] | undefined;
  for (const commit of others) {
    const paths = files && new Set(pathsOf(files));
    const changed = (await changesSince(git, commit, tip, [])).flatMap((each) => each.files);
    files = changed.flatMap(({ path, after }) =>
      after && (paths?.has(path) ?? true) ? { path, oid: after } : [],
    );
  }
  return files ?? listTree(git, tip);
}
