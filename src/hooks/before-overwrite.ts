import { inspect, statFiles } from '../clone/assets/inspect.js';
import { isEdited } from '../clone/assets/judge.js';
import { possiblyChanged } from '../clone/assets/unsettled.js';
import { saveEdits } from '../clone/files/uncommitted.js';
import type { Context } from '../clone/session/context.js';
import { Session } from '../clone/session/session.js';
import { inSkippedFolders, onAnyBranch } from '../git/hooks/endangered.js';
import { ancestorsOf } from '../git/ignore-rules.js';
import type { Entry } from '../manifest/entry.js';
import { findManifest } from '../manifest/manifest-file.js';
import { pathsOf } from '../support/collections.js';
import { hasCode } from '../support/errors.js';
import { findHiddenFiles } from '../worktree/hidden-files.js';
import type { HookCall } from './call.js';
import { filesInTheWay } from './idle.js';

/**
 * Git takes an ignored file for expendable. This gives the edited assets that a merge or a rebase is sure to overwrite,
 * for which git must be stopped. Those that may be lost, or where git cannot be stopped, are saved.
 */
export async function beforeOverwrite(context: Context, call: HookCall): Promise<string[]> {
  const { git } = context;
  const manifest = await findManifest(git);
  const entries = manifest?.entries ?? new Map<string, Entry>();
  const inTheWay = new Set(await filesInTheWay(git, call));
  return Session.run(context, manifest?.header ?? {}, async (session) => {
    const inGit = await git.indexedPaths();
    const hidden = await findHiddenFiles(git, entries);
    const all = [...new Set([...entries.keys(), ...session.state.paths(), ...hidden])].filter(
      (path) => !inGit.has(path),
    );
    const editedAmong = async (paths: string[]) =>
      (await inspect(session, paths, entries)).filter(
        (asset) => isEdited(asset) || hasCode(asset.problem, 'changed', 'usage'),
      );
    const doomed = await editedAmong(
      all.filter((path) => [path, ...ancestorsOf(path)].some((each) => inTheWay.has(each))),
    );
    if (doomed.length > 0 || !manifest || call.name === 'reference-transaction') return pathsOf(doomed);

    const touched = [...statFiles(session, await possiblyChanged(session, all, entries), entries)]
      .flat()
      .filter(({ stamp, sha256, entry }) => stamp && (!entry || sha256 !== entry.sha256));
    const findEndangered = call.name === 'pre-rebase' ? onAnyBranch : inSkippedFolders;
    const endangered = await editedAmong(await findEndangered(git, pathsOf(touched)));
    const saved = 'git may delete or overwrite these edited files, so they were saved';
    for (const { path, message } of await saveEdits(session, manifest.header, endangered, saved))
      session.warn([path], `git may destroy this, and s3lfs ${message}`);
    return [];
  });
}
