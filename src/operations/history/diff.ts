import { inspect } from '../../clone/assets/inspect.js';
import { findWork } from '../../clone/assets/work.js';
import { type Context, withManifest } from '../../clone/session/session.js';
import { findCommit, resolveCommit } from '../../git/commits.js';
import { compareEntries, type Difference } from '../../manifest/compare.js';
import { entriesAt } from '../../manifest/history.js';

export interface DiffOptions {
  /** By default, HEAD. */
  from?: string;
  /** By default, the work tree: its manifest, and the edits, moves and deletions that are not yet recorded. */
  to?: string;
}

export async function diff(context: Context, { from, to }: DiffOptions): Promise<Difference[]> {
  const { git } = context;
  const before = await entriesAt(
    git,
    await (from === undefined ? findCommit(git, 'HEAD') : resolveCommit(git, from)),
  );
  if (to !== undefined) return compareEntries(before, await entriesAt(git, await resolveCommit(git, to)));
  return withManifest(context, async (session, { entries }) => {
    const { edited, moves, deleted } = await findWork(session, entries);
    const moved = await inspect(session, [...moves.keys()], entries);
    for (const path of [...deleted, ...moves.values()]) entries.delete(path);
    for (const { path, disk } of [...edited, ...moved]) if (disk) entries.set(path, disk);
    return compareEntries(before, entries, moves);
  });
}
