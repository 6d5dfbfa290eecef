import { treeAt, workTree } from '../../clone/reading/tree.js';
import { type Context } from '../../clone/session/session.js';
import { findCommit, resolveCommit } from '../../git/commits.js';
import { compareEntries, type Difference } from '../../manifest/compare.js';

export interface DiffOptions {
  /** By default, HEAD. */
  from?: string;
  /** By default, the work tree: its manifest, and the edits, moves and deletions that are not yet recorded. */
  to?: string;
}

export async function diff(context: Context, { from, to }: DiffOptions): Promise<Difference[]> {
  const { git } = context;
  const before = await treeAt(
    git,
    await (from === undefined ? findCommit(git, 'HEAD') : resolveCommit(git, from)),
  );
  const after = await (to === undefined ? workTree(context) : treeAt(git, await resolveCommit(git, to)));
  return compareEntries(before.entries, after.entries, after.moves);
}
