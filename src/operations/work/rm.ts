import { Conflicts } from '../../clone/assets/conflicts.js';
import { inspect, type Asset } from '../../clone/assets/inspect.js';
import { isEdited } from '../../clone/assets/judge.js';
import { selectWithSidecars, toSelectors } from '../../clone/assets/select.js';
import { tellOfLocks } from '../../clone/entries/commit-notes.js';
import { findUnnamed } from '../../clone/entries/last-name.js';
import { caughtUp, stageChosen } from '../../clone/entries/stage-work.js';
import { untrack } from '../../clone/entries/untrack.js';
import { deleteGitFiles, saveGitEdits } from '../../clone/files/git-files.js';
import { removeFiles } from '../../clone/files/remove-files.js';
import { findUncommitted, saveEdits } from '../../clone/files/uncommitted.js';
import type { Context } from '../../clone/session/context.js';
import { toFailure, type Failure } from '../../clone/session/events.js';
import { withManifest } from '../../clone/session/session.js';
import { WorkTree } from '../../clone/session/work-tree.js';
import { atOrUnder } from '../../git/ignore-rules.js';
import { listIndex, SUBMODULE_MODE, type IndexedFile } from '../../git/index-files.js';
import { gitStatus } from '../../git/status.js';
import type { Entries } from '../../manifest/entry.js';
import { pathsOf } from '../../support/collections.js';
import { misuse, S3lfsError } from '../../support/errors.js';
import { compareText } from '../../support/text.js';
import { isSetUpFile } from '../../worktree/own-files.js';

export interface RmResult {
  removed: string[];
  failures: Failure[];
}

const SAVED = 'saved your edits to these, before deleting them';

/**
 * Deletes and untracks files with their sidecars, and stages that. If any has content that no commit has, it takes `force`,
 * which saves it.
 */
export async function rm(
  context: Context,
  { paths, force }: { paths: string[]; force?: boolean },
): Promise<RmResult> {
  const { git } = context;
  if (paths.length === 0) throw misuse('nothing to delete', 'give a PATH');
  return withManifest(context, async (session, found) => {
    const { header, entries } = await caughtUp(session, found);
    const { selectors, selected, gits } = await selectFiles(session, entries, paths);
    const assets = await inspect(session, selected, entries);
    const edited = await findEdited(session, assets);
    const editedInGit = pathsOf(gits.filter(({ hasEdit }) => hasEdit));
    const failures = force
      ? [
          ...(await saveEdits(session, header, edited, SAVED)),
          ...(await saveGitEdits(session, header, editedInGit, SAVED)),
        ]
      : [...pathsOf(edited), ...editedInGit].sort(compareText).map((path) => toFailure(path, wouldLose()));
    for (const { path, problem } of assets) if (problem) failures.push(toFailure(path, problem));
    if (failures.length > 0) return { removed: [], failures };

    // Nothing is deleted where its entry could not be.
    await session.locked(() => undefined);
    // The file goes first: without its entry and its rule, git would see it.
    const gone = new Set(await removeFiles(session, assets, failures));
    const untracked = gone.size > 0 ? await untrack(session, selectors, (path) => gone.has(path)) : [];
    await (await Conflicts.load(git)).settle(untracked);
    if (gone.size > 0) await stageChosen(git, (path) => gone.has(path));
    const stays = session.sidecars.widen(atOrUnder(pathsOf(failures)));
    const deleted = pathsOf(gits).filter((path) => !stays(path));
    await deleteGitFiles(git, deleted);
    const removed = [...untracked, ...deleted].sort(compareText);
    await tellOfLocks(session, removed);
    return { removed, failures };
  });
}

/** The assets that the arguments name, and the other files. Of new files, that takes only sidecars. */
async function selectFiles(workTree: WorkTree, entries: Entries, paths: string[]) {
  const { git, sidecars } = workTree;
  const [index, lines] = await Promise.all([listIndex(git), gitStatus(git)]);
  const isFile = ({ path, mode }: IndexedFile) =>
    mode !== SUBMODULE_MODE && !entries.has(path) && !isSetUpFile(path);
  const tracked = new Set([...entries.keys(), ...pathsOf(index.filter(isFile))]);
  const selectors = await toSelectors(workTree, paths, [...tracked]);
  const files = new Set(selectWithSidecars(workTree, [...tracked], selectors));
  const folders = new Set(pathsOf(selectors));
  for (const { path, isInIndex } of lines) {
    const owner = sidecars.ownerOf(path);
    if (!isInIndex && owner !== undefined && (files.has(owner) || folders.has(owner))) files.add(path);
  }
  const edited = new Set(pathsOf(lines.filter(({ isOnDisk }) => isOnDisk)));
  return {
    selectors,
    selected: [...files].filter((path) => entries.has(path)),
    gits: [...files].flatMap((path) => (entries.has(path) ? [] : { path, hasEdit: edited.has(path) })),
  };
}

async function findEdited(workTree: WorkTree, assets: Asset[]): Promise<Asset[]> {
  const going = new Map(assets.flatMap(({ path, entry }) => (entry ? [[path, entry]] : [])));
  const unnamed = await findUnnamed(workTree.git, going);
  const uncommitted = await findUncommitted(workTree, assets);
  return assets.filter((asset) => isEdited(asset) || uncommitted.has(asset.path) || unnamed.has(asset.path));
}

function wouldLose(): S3lfsError {
  return new S3lfsError('edited', 'nothing was deleted, because these have edits that no commit has', {
    hint: 'delete them all the same with `s3lfs rm --force PATH`, which keeps a copy for 14 days',
  });
}
