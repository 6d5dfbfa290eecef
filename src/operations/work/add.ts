import { scanWorkTree } from '../../clone/assets/scan.js';
import { tellOfLocks } from '../../clone/entries/commit-notes.js';
import { notePicks } from '../../clone/entries/picks.js';
import { recordWork } from '../../clone/entries/record-work.js';
import { caughtUp, findAssetsInIndex, stageChosen } from '../../clone/entries/stage-work.js';
import type { Context } from '../../clone/session/context.js';
import type { Failure } from '../../clone/session/events.js';
import { warnOfDisplacedHooks } from '../../clone/session/hook-check.js';
import { withManifest } from '../../clone/session/session.js';
import { stageFiles, unstageFiles } from '../../git/index-files.js';
import { compareEntries, type Difference, endsOf } from '../../manifest/compare.js';
import { entriesAt } from '../../manifest/history.js';
import { entriesInIndex } from '../../manifest/stored-files.js';
import { misuse } from '../../support/errors.js';
import { pick } from './pick.js';

export interface AddResult {
  /** How the index has changed. */
  staged: Difference[];
  failures: Failure[];
}

/** Records and stages edited, new, moved and deleted assets, offline. Naming a file settles its conflict. */
export async function add(context: Context, { paths }: { paths: string[] }): Promise<AddResult> {
  const { git } = context;
  if (paths.length === 0) throw misuse('nothing to add', 'give a PATH, or . for this folder');
  await warnOfDisplacedHooks(context);
  return withManifest(context, async (session, found) => {
    const manifest = await caughtUp(session, found);
    const all = await scanWorkTree(session, manifest.entries);
    const { matches, work, plan, named, gits } = await pick(session, manifest, all, { paths });
    const assetsInIndex = [...(await findAssetsInIndex(git, manifest.entries, work))].filter(matches);
    for (const path of named) {
      if (!manifest.entries.has(path) && !session.state.base(path)) continue;
      if (gits.includes(path) || work.deleted.includes(path)) continue;
      plan.named.add(path);
      plan.paths.push(path);
    }
    const { failures, renames } = await recordWork(session, manifest, work, plan);
    await unstageFiles(git, assetsInIndex);
    const own = gits.filter((path) => named.has(path));
    await stageFiles(git, own);
    session.note(own, "staged these files of git's own");

    const staged = await stageChosen(git, matches, renames);
    const [entries, committed] = await Promise.all([entriesInIndex(git), entriesAt(git, 'HEAD')]);
    const chosen = compareEntries(committed, entries).flatMap(endsOf).filter(matches);
    await notePicks(git, {
      versions: chosen.map((path) => [path, entries.get(path)]),
      isPicking: own.length > 0,
    });
    tellOfLocks(session, chosen);
    return { staged, failures };
  });
}
