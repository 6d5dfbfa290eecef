import { readManifest } from '../manifest/manifest-file.js';
import { compareText } from '../support/text.js';
import type { AssetState } from '../worktree/classify.js';
import { findHiddenFiles } from '../worktree/ignore-file.js';
import { inspect } from './assets.js';
import { toFailure, type Failure } from './events.js';
import { select } from './select.js';
import { Session, type Context } from './session.js';

export interface StatusResult {
  /** Every selected asset, clean or not, in order. */
  assets: { path: string; state: AssetState }[];
  failures: Failure[];
}

export function status(context: Context, { paths = [] }: { paths?: string[] }): Promise<StatusResult> {
  const { header, entries } = readManifest(context.git.root);
  return Session.run(context, header, async (session) => {
    const known = new Set([...entries.keys(), ...session.state.paths()]);
    const hidden = await findHiddenFiles(session.git, (path) => known.has(path));
    const selected = await select(session.place, paths, [...known, ...hidden]);
    const result: StatusResult = { assets: [], failures: [] };
    for (const path of selected) if (!known.has(path)) result.assets.push({ path, state: 'new' });
    const assets = await inspect(
      session,
      selected.filter((path) => known.has(path)),
      entries,
    );
    const inGit = assets.some(({ entry }) => !entry) ? await session.git.indexedPaths() : new Set();
    for (const { path, entry, state, problem } of assets) {
      if (!entry && (state === 'missing' || inGit.has(path))) continue;
      if (problem) result.failures.push(toFailure(path, problem));
      else result.assets.push({ path, state });
    }
    result.assets.sort((a, b) => compareText(a.path, b.path));
    return result;
  });
}
