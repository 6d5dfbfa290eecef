import { join } from 'node:path';
import { CHOOSE_SIDE } from '../../clone/assets/conflicts.js';
import { inspect } from '../../clone/assets/inspect.js';
import { isEdited } from '../../clone/assets/judge.js';
import { wantedHere } from '../../clone/assets/wanted.js';
import { saveGitEdits } from '../../clone/files/git-files.js';
import { replace, type CheckoutResult } from '../../clone/files/replace.js';
import { inTheWay } from '../../clone/files/swap-file.js';
import { fillPointers } from '../../clone/lfs/fill.js';
import { setWriteAccess } from '../../clone/locks/write-access.js';
import { toFailure, type Failure } from '../../clone/session/events.js';
import type { Session } from '../../clone/session/session.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import { ancestorsOf } from '../../git/ignore-rules.js';
import { checkOutFromIndex } from '../../git/index-files.js';
import { gitStatus } from '../../git/status.js';
import type { Manifest } from '../../manifest/manifest.js';
import { groupBy, pathsOf } from '../../support/collections.js';
import { lstatIfExists } from '../../support/files.js';
import type { Filter } from '../../worktree/filter.js';
import { isManifestPath, isOwnPath } from '../../worktree/own-files.js';

/** Makes the assets of `paths`, and the other files that are selected, what is staged. It first saves their edits, together. */
export async function discardEdits(
  session: Session,
  manifest: Manifest,
  paths: string[],
  isSelected: Filter,
): Promise<CheckoutResult> {
  const { git } = session;
  const isWanted = await wantedHere(session);
  const assets = (await inspect(session, paths, manifest.entries)).filter(
    ({ path, disk }) => disk ?? isWanted(path),
  );
  const isOther = (path: string) => isSelected(path) && !manifest.entries.has(path);
  const { others, refused } = await findEditsInGit(session, isOther);
  const present = others.filter((path) => lstatIfExists(join(git.root, path)));
  const message = 'saved your edits to these, before discarding them';
  const unsaved = await saveGitEdits(session, manifest.header, present, message, assets.filter(isEdited));
  const failed = new Set(pathsOf(unsaved));

  const result = await replace(
    session,
    manifest,
    assets.filter(({ path }) => !failed.has(path)),
    { force: true },
  );
  const restored = others.filter((path) => !failed.has(path));
  await checkOutFromIndex(git, restored);
  await setWriteAccess(session, restored);
  const filled = await fillPointers(session, isOther);
  return {
    ...result,
    restored: [...result.restored, ...restored, ...filled.restored],
    failures: [...unsaved, ...result.failures, ...refused, ...filled.failures],
  };
}

/** Git's files that differ from the index: those that may be replaced, and those that may not. */
async function findEditsInGit(workTree: WorkTree, isSelected: Filter) {
  const { git } = workTree;
  const lines = (await gitStatus(git, { among: [''] })).filter(
    ({ path, isUnstaged, isSubmodule }) =>
      isUnstaged && !isSubmodule && isSelected(path) && !isManifestPath(path),
  );
  const statsOf = (path: string) => lstatIfExists(join(git.root, path));
  const isBlocked = (path: string) =>
    statsOf(path)?.isDirectory() === true ||
    ancestorsOf(path).some((folder) => statsOf(folder)?.isDirectory() === false);
  const groups = groupBy(lines, ({ path, isOnDisk, isUnmerged }) => {
    if (isUnmerged) return 'unmerged';
    if (isBlocked(path)) return 'blocked';
    return isOnDisk && isOwnPath(path) ? 'settings' : 'open';
  });
  const pathsIn = (name: Parameters<typeof groups.get>[0]) => pathsOf(groups.get(name) ?? []);
  workTree.note(
    pathsIn('settings'),
    'these settings keep their changes',
    'discard them with `git restore PATH`',
  );
  const message = 'kept, because both sides of the merge changed them';
  const refused = [
    ...pathsIn('unmerged').map((path): Failure => ({ path, code: 'changed', message, hint: CHOOSE_SIDE })),
    ...pathsIn('blocked').map((path) => toFailure(path, inTheWay('something else with that name'))),
  ];
  return { others: pathsIn('open'), refused };
}
