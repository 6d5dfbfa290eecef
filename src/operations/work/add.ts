import { join } from 'node:path';
import { CHOOSE_SIDE, hasConflictMarkers } from '../../clone/assets/conflicts.js';
import { partOf } from '../../clone/assets/scan.js';
import { tellOfLargeFiles } from '../../clone/entries/choose-holders.js';
import { tellOfLocks } from '../../clone/entries/commit-notes.js';
import { notePicks } from '../../clone/entries/picks.js';
import { caughtUp, findAssetsInIndex, stageChosen } from '../../clone/entries/stage-work.js';
import { takeChanges } from '../../clone/entries/take-changes.js';
import { rejoinSidecars } from '../../clone/files/rejoin-sidecars.js';
import { withGitDifferences, type FileDifference } from '../../clone/history/git-differences.js';
import type { Context } from '../../clone/session/context.js';
import type { Failure } from '../../clone/session/events.js';
import { warnOfDisplacedHooks } from '../../clone/session/hook-check.js';
import { withManifest } from '../../clone/session/session.js';
import { unstageFiles } from '../../git/index-files.js';
import { compareEntries, endsOf, type Difference } from '../../manifest/compare.js';
import { entriesAt } from '../../manifest/history.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { entriesInIndex, isUnmerged } from '../../manifest/stored-files.js';
import { pathsOf } from '../../support/collections.js';
import { misuse } from '../../support/errors.js';
import { pick } from './pick.js';

export interface AddResult {
  /** How the index has changed, of assets. */
  staged: Difference[];
  /** What is now staged of the files that were named, whoever holds them. */
  files: FileDifference[];
  failures: Failure[];
}

/** Stages changed, new, moved and deleted files, offline. Naming a file settles its conflict. */
export async function add(context: Context, { paths }: { paths: string[] }): Promise<AddResult> {
  const { git } = context;
  if (paths.length === 0) throw misuse('nothing to add', 'give a PATH, or . for this folder');
  await warnOfDisplacedHooks(context);
  return withManifest(context, async (session, found) => {
    const manifest = await caughtUp(session, found);
    const { scan, list, matches, named, options } = await pick(session, manifest, paths, { takesData: true });
    const taken = partOf(scan, matches);
    const assetsInIndex = [...(await findAssetsInIndex(git, manifest.entries, taken))].filter(matches);
    for (const path of named) {
      if (!manifest.entries.has(path) && !session.state.base(path)) continue;
      if (list.inGit.has(path) || taken.deleted.includes(path)) continue;
      options.fresh.named.add(path);
      options.fresh.paths.push(path);
    }
    const reached = list.changes.filter((each) => each.holder !== 'asset' && endsOf(each).some(matches));
    const open = reached.filter(({ path, state }) => state === 'conflict' && !named.has(path));
    session.warn(pathsOf(open), 'not staged, because both sides of the merge changed them', CHOOSE_SIDE);
    const marked = reached.filter(
      ({ path, state }) =>
        state === 'conflict' && named.has(path) && hasConflictMarkers(join(git.root, path)),
    );
    const leftOut = new Set(pathsOf([...open, ...marked]));
    const files = reached.filter(({ path }) => !leftOut.has(path));
    const { failures, renames, holders } = await takeChanges(session, manifest, { taken, files }, options);
    const message = 'not staged, because they still have conflict markers';
    const hint =
      'merge the text in an editor, or take a side with `s3lfs checkout --ours PATH` or `s3lfs checkout --theirs PATH`';
    failures.push(...marked.map(({ path }): Failure => ({ path, code: 'changed', message, hint })));

    await unstageFiles(git, assetsInIndex);
    const staged = await stageChosen(git, matches, renames);
    await rejoinSidecars(session, named);

    // A merge stages the manifest once its last conflict is settled.
    const entries = (await isUnmerged(git)) ? (await readManifest(git)).entries : await entriesInIndex(git);
    const committed = await entriesAt(git, 'HEAD');
    const isChosen = (each: Difference) => endsOf(each).some(matches);
    const assets = compareEntries(committed, entries, renames).filter(isChosen);
    await notePicks(git, {
      versions: assets
        .flatMap(endsOf)
        .filter(matches)
        .map((path) => [path, entries.get(path)]),
      isPicking: files.length > 0,
    });
    const all = (await withGitDifferences(git, assets, ['--cached'])).filter(
      (each) => isChosen(each) && !leftOut.has(each.path),
    );
    tellOfLargeFiles(session, holders, false);
    await tellOfLocks(session, all.flatMap(endsOf));
    return { staged, files: all, failures };
  });
}
