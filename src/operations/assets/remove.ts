import { scopeOf, select } from '../../clone/assets/select.js';
import { untrack } from '../../clone/entries/untrack.js';
import { type Context, Session } from '../../clone/session/session.js';
import { type Purged, purgeEntries } from '../../clone/upkeep/purge.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { groupBy } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import { PathGuard } from '../../worktree/path-guard.js';

export interface RemoveOptions {
  paths: string[];
  /** Also delete their current content from the bucket, at once. */
  purge?: boolean;
}

export interface RemoveResult extends Partial<Purged> {
  removed: string[];
}

/** Untracks assets. Their files stay. */
export async function remove(context: Context, { paths, purge }: RemoveOptions): Promise<RemoveResult> {
  const { git } = context;
  if (paths.length === 0) throw new S3lfsError('usage', 'nothing to remove', { hint: 'give a PATH' });
  return Session.run(context, (await readManifest(git, [])).header, async (session) => {
    // First, so that the same command can finish a purge that was stopped.
    const purged = purge ? await purgeSelected(session, context, paths) : {};
    const removed = await untrack(session, paths, { scope: scopeOf(context, paths) });
    const guard = new PathGuard(git);
    const hidden = await git.ignoringRules(removed.filter((path) => !guard.problem(path)));
    for (const [rule, group] of groupBy(hidden, ([, by]) => by)) {
      const hint = 'to commit such a file to git, use `git add --force PATH`';
      session.tell(
        'warning',
        group.map(([path]) => path),
        `still hidden from git by the rule ${rule}`,
        hint,
      );
    }
    return { removed, ...purged };
  });
}

async function purgeSelected(session: Session, context: Context, paths: string[]): Promise<Purged> {
  const { header, entries } = await readManifest(context.git, scopeOf(context, paths));
  const selected = new Set(await select(session.place, paths, [...entries.keys()]));
  return purgeEntries(session, header, new Map([...entries].filter(([path]) => selected.has(path))));
}
