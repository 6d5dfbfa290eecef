import { inspect } from '../clone/assets/inspect.js';
import { isEdited } from '../clone/assets/judge.js';
import { Session, type Context } from '../clone/session/session.js';
import { ancestorsOf } from '../git/ignore-rules.js';
import type { Entry } from '../manifest/entry.js';
import { findManifest } from '../manifest/manifest-file.js';
import { findHiddenFiles } from '../worktree/hidden-files.js';
import { filesInTheWay, type HookCall } from './idle.js';

/**
 * The edited assets that a merge or a rebase is about to overwrite with files of git's own. Git takes an ignored file
 * for expendable, and would not stop for them.
 */
export async function beforeMerge(context: Context, call: HookCall): Promise<string[]> {
  const { git } = context;
  const manifest = await findManifest(git);
  const inTheWay = new Set(await filesInTheWay(git, call));
  const isInTheWay = (path: string) => [path, ...ancestorsOf(path)].some((each) => inTheWay.has(each));
  return Session.run(context, manifest?.header ?? {}, async (session) => {
    const entries = manifest?.entries ?? new Map<string, Entry>();
    const inGit = await git.indexedPaths();
    const paths = new Set([
      ...entries.keys(),
      ...session.state.paths(),
      ...(await findHiddenFiles(git, (path) => entries.has(path))),
    ]);
    const assets = await inspect(
      session,
      [...paths].filter((path) => isInTheWay(path) && !inGit.has(path)),
      entries,
    );
    return assets
      .filter((asset) => isEdited(asset) || asset.problem?.code === 'changed')
      .map(({ path }) => path);
  });
}
