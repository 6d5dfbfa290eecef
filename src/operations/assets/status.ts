import { Conflicts } from '../../clone/assets/conflicts.js';
import { inspect } from '../../clone/assets/inspect.js';
import type { AssetState } from '../../clone/assets/judge.js';
import { scopeOf, select } from '../../clone/assets/select.js';
import { wantedHere } from '../../clone/assets/wanted.js';
import { toFailure, type Failure } from '../../clone/session/events.js';
import { Session, type Context } from '../../clone/session/session.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { awaitedLater } from '../../support/async.js';
import { compareText } from '../../support/text.js';
import { findHiddenFiles } from '../../worktree/hidden-files.js';

export interface StatusResult {
  /** Every selected asset, clean or not, in order, but for those that the work tree leaves out. */
  assets: { path: string; state: AssetState }[];
  /** The selected assets whose content has not been uploaded yet. */
  pending: string[];
  /** The count of versions that wait for upload, those of other commits included. */
  pendingVersions: number;
  failures: Failure[];
}

export async function status(context: Context, { paths = [] }: { paths?: string[] }): Promise<StatusResult> {
  const { header, entries } = await readManifest(context.git, scopeOf(context, paths));
  return Session.run(context, header, async (session) => {
    const known = new Set([...entries.keys(), ...session.state.paths()]);
    const merging = awaitedLater(Conflicts.load(session.git));
    const hidden = await findHiddenFiles(session.git, (path) => known.has(path));
    const selected = await select(session.place, paths, [...known, ...hidden]);
    const snapshots = session.snapshots.list();
    const pending = selected.filter((path) => snapshots.has(entries.get(path)?.sha256 ?? ''));
    const result: StatusResult = { assets: [], pending, pendingVersions: snapshots.size, failures: [] };
    const isWanted = await wantedHere(session);
    const unsettled = new Set((await merging).open(entries));
    for (const path of selected) if (!known.has(path)) result.assets.push({ path, state: 'new' });
    const assets = await inspect(
      session,
      selected.filter((path) => known.has(path)),
      entries,
    );
    const inGit = assets.some(({ entry }) => !entry) ? await session.git.indexedPaths() : new Set();
    for (const { path, entry, state, problem } of assets) {
      if (unsettled.has(path)) result.assets.push({ path, state: 'conflict' });
      else if (entry ? state === 'missing' && !isWanted(path) : state === 'missing' || inGit.has(path))
        continue;
      else if (problem) result.failures.push(toFailure(path, problem));
      else result.assets.push({ path, state });
    }
    result.assets.sort((a, b) => compareText(a.path, b.path));
    return result;
  });
}
