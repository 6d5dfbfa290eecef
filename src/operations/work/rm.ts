import { Conflicts } from '../../clone/assets/conflicts.js';
import { inspect } from '../../clone/assets/inspect.js';
import { isEdited } from '../../clone/assets/judge.js';
import { select } from '../../clone/assets/select.js';
import { tellOfLocks } from '../../clone/entries/commit-notes.js';
import { findUnnamed } from '../../clone/entries/last-name.js';
import { caughtUp, stageChosen } from '../../clone/entries/stage-work.js';
import { untrack } from '../../clone/entries/untrack.js';
import { removeFiles } from '../../clone/files/remove-files.js';
import { findUncommitted, saveEdits } from '../../clone/files/uncommitted.js';
import type { Context } from '../../clone/session/context.js';
import { type Failure, toFailure } from '../../clone/session/events.js';
import { withManifest } from '../../clone/session/session.js';
import { misuse, S3lfsError } from '../../support/errors.js';

export interface RmResult {
  removed: string[];
  failures: Failure[];
}

const ASSET = { what: 'asset', hint: "`s3lfs ls` lists the assets; for git's own files, use `git rm`" };

/** Deletes and untracks assets, and stages that. If any has content that no commit has, it takes `force`, which saves it. */
export async function rm(
  context: Context,
  { paths, force }: { paths: string[]; force?: boolean },
): Promise<RmResult> {
  const { git } = context;
  if (paths.length === 0) throw misuse('nothing to delete', 'give a PATH');
  return withManifest(context, async (session, found) => {
    const { header, entries } = await caughtUp(session, found);
    const known = [...entries.keys()];
    const assets = await inspect(session, await select(session, paths, known, ASSET), entries);
    const going = new Map(assets.flatMap(({ path, entry }) => (entry ? [[path, entry]] : [])));
    const unnamed = await findUnnamed(git, going);
    const uncommitted = await findUncommitted(session, assets);
    const edited = assets.filter(
      (asset) => isEdited(asset) || uncommitted.has(asset.path) || unnamed.has(asset.path),
    );
    const failures = force
      ? await saveEdits(session, header, edited, 'saved your edits to these, before deleting them')
      : edited.map(({ path }) => toFailure(path, wouldLose()));
    for (const { path, problem } of assets) if (problem) failures.push(toFailure(path, problem));
    if (failures.length > 0) return { removed: [], failures };

    // Nothing is deleted where its entry could not be.
    await session.locked(() => undefined);
    // The file goes first: without its entry and its rule, git would see it.
    const gone = new Set(await removeFiles(session, assets, failures));
    const removed = await untrack(session, paths, (path) => !gone.has(path));
    await (await Conflicts.load(git)).settle(removed);
    await stageChosen(git, (path) => gone.has(path));
    tellOfLocks(session, removed);
    return { removed, failures };
  });
}

function wouldLose(): S3lfsError {
  return new S3lfsError('edited', 'nothing was deleted, because these have edits that no commit has', {
    hint: 'delete them all the same with `s3lfs rm --force PATH`, or untrack and keep them with `s3lfs remove PATH`',
  });
}
