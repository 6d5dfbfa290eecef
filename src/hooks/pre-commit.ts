import { findWork, partOf, pathsIn } from '../clone/assets/work.js';
import { forgetChoice, noteChoice, stagedChoice } from '../clone/entries/choice.js';
import { tellLeftOut, tellOfLocks } from '../clone/entries/commit-notes.js';
import { recordWork } from '../clone/entries/record-work.js';
import { caughtUp, findStrays, stageAll, stageChosen } from '../clone/entries/stage-work.js';
import type { TrackResult } from '../clone/entries/tracker.js';
import { warnOfDisplacedHooks } from '../clone/session/hook-check.js';
import { type Context, Session } from '../clone/session/session.js';
import { isMerging, isRewording } from '../git/in-progress.js';
import { isPartialCommit, stagedFiles, unstageFiles } from '../git/index-files.js';
import { type Difference, pathsOf } from '../manifest/compare.js';
import { findManifest } from '../manifest/manifest-file.js';
import { isManifestPath } from '../worktree/own-files.js';

/**
 * Makes the commit name what is on disk, without the network. If the user has picked what to commit, it takes only the
 * assets that `git add` has staged. Gives what it recorded, if it was allowed to.
 */
export async function preCommit(context: Context): Promise<TrackResult | undefined> {
  const { git } = context;
  const found = await findManifest(git);
  if (!found) return undefined;
  await warnOfDisplacedHooks(context);
  return Session.run(context, found.header, async (session) => {
    const mayRecord = session.settings.autoTrack !== false && !isRewording(git);
    const manifest = mayRecord ? await caughtUp(session, found) : found;
    const [work, before] = [await findWork(session, manifest.entries), await stagedFiles(git)];
    const strays = await findStrays(git, manifest.entries, work);
    await unstageFiles(git, [...strays]);
    if (!mayRecord) {
      const hint = 'stage one with `s3lfs add PATH`; to hand one to git, first run `s3lfs remove PATH`';
      session.tell('warning', [...strays], 'left out of the commit, because they are assets', hint);
      if (!isRewording(git))
        tellLeftOut(
          session,
          work,
          partOf(work, (path) => strays.has(path)),
        );
      return undefined;
    }

    const forced = (await isMerging(git)) ? [] : [...strays].filter((path) => manifest.entries.has(path));
    const isPicked = isPartialCommit() || forced.length > 0 || (await stagedChoice(git)).size > 0;
    const taken = isPicked ? partOf(work, (path) => strays.has(path)) : { ...work, added: [], deleted: [] };
    const recorded = await recordWork(session, manifest, taken);
    const hint = 'to hand one to git, first run `s3lfs remove PATH`';
    session.tell('note', forced, 'these are assets, so the commit names them in the manifest', hint);

    let staged: Difference[] = [];
    if (!isPicked) staged = await stageAll(session, taken.moves);
    else if (strays.size > 0 || before.some(({ path }) => isManifestPath(path)))
      staged = await stageChosen(git, (path) => strays.has(path), taken.moves);
    if (isPicked) await noteChoice(git);
    else forgetChoice(git);

    // Git decides whether there is anything to commit from the index as it was before the hook.
    const again =
      'if git now says "nothing to commit", commit again; `s3lfs commit -m MESSAGE` needs one try';
    session.tellOfMoves(
      staged.map(({ path }) => path),
      new Map(staged.map(({ path, oldPath }) => [path, oldPath])),
      before.length > 0
        ? 'added the changes to these assets to this commit'
        : 'staged the changes to these assets',
      before.length > 0 ? undefined : again,
    );
    tellLeftOut(session, work, taken);
    tellOfLocks(session, [...pathsIn(work), ...staged.flatMap(pathsOf), ...(await stagedChoice(git)).keys()]);
    return recorded;
  });
}
