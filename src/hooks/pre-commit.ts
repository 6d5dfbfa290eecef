import { listChanges, type ChangedPath } from '../clone/assets/changes.js';
import { pathsIn, scanWorkTree } from '../clone/assets/scan.js';
import { chooseHolders } from '../clone/entries/choose-holders.js';
import { finishCommit, tellLeftOut } from '../clone/entries/commit-notes.js';
import { planCommit } from '../clone/entries/commit-plan.js';
import { applyCommitPlan, gatherCommitFacts } from '../clone/entries/prepare-commit.js';
import { caughtUp } from '../clone/entries/stage-work.js';
import type { TrackResult } from '../clone/entries/tracker.js';
import { rejoinSidecars } from '../clone/files/rejoin-sidecars.js';
import type { Context } from '../clone/session/context.js';
import { emitWarning } from '../clone/session/events.js';
import { isForLfsOnly, warnOfDisplacedHooks } from '../clone/session/hook-check.js';
import { Session } from '../clone/session/session.js';
import type { Git } from '../git/git.js';
import { setAsideByLefthook } from '../git/hooks/hook-managers.js';
import { argumentsOfGit } from '../git/hooks/intent.js';
import { isRewording } from '../git/in-progress.js';
import { isPartialCommit, stagedFiles, unstageFiles } from '../git/index-files.js';
import { compareEntries, endsOf } from '../manifest/compare.js';
import { entriesAt } from '../manifest/history.js';
import { findManifest } from '../manifest/manifest-file.js';
import { entriesInIndex } from '../manifest/stored-files.js';
import { pathsOf } from '../support/collections.js';
import { isManifestPath, MANIFEST_PATHS } from '../worktree/own-files.js';

/**
 * Makes the commit name what is on disk, without the network. If the user has picked what to commit, it takes only the
 * assets that `git add` has staged. Gives what it recorded, if it was allowed to.
 */
export async function preCommit(context: Context): Promise<TrackResult | undefined> {
  const { git } = context;
  const found = await findManifest(git);
  if (!found || (found.entries.size > 0 && isForLfsOnly(git))) return undefined;
  if (await isManifestSetAside(git)) {
    const message =
      'lefthook has set aside the part of the manifest that is not staged, so this commit takes no other asset';
    emitWarning(context, message, 'commit the rest with `s3lfs commit -m MESSAGE`');
    return undefined;
  }
  await warnOfDisplacedHooks(context);
  return Session.run(context, found.header, async (session) => {
    const mayRecord = session.settings.autoTrack !== false && !isRewording(git);
    const manifest = mayRecord ? await caughtUp(session, found) : found;
    const work = await scanWorkTree(session, manifest.entries);
    const asked = { command: 'git' as const, gitArguments: argumentsOfGit(), isPartial: isPartialCommit() };
    const list = await listChanges(session, manifest.entries, work);
    const facts = await gatherCommitFacts(session, manifest, { work, list }, asked);
    // Git says what it leaves out of its own.
    const isAsset = ({ holder }: ChangedPath) => holder === 'asset';
    const plan = planCommit(facts);
    const { assetsInIndex, isMerging, hasStagedFiles } = facts;
    if (!mayRecord) {
      await unstageFiles(git, [...assetsInIndex]);
      const hint = 'stage one with `s3lfs add PATH`; to hand one to git, first run `s3lfs remove PATH`';
      session.warn(assetsInIndex, 'left out of the commit, because they are assets', hint);
      if (isRewording(git)) return undefined;
      const taken = new Set([...list.staged, ...assetsInIndex]);
      tellLeftOut(
        session,
        list.changes.filter((change) => isAsset(change) && !endsOf(change).some((path) => taken.has(path))),
      );
      const holders = await chooseHolders(session, manifest.entries, plan.staged ?? []);
      const large = [...holders.large, ...holders.assets.keys(), ...holders.inLfs];
      await finishCommit(session, facts, taken, { ...holders, large });
      return undefined;
    }

    const { taken } = plan;
    const recorded = await applyCommitPlan(session, manifest, plan);
    if (plan.settled) await rejoinSidecars(session, plan.settled);
    const hint = 'to hand one to git, first run `s3lfs remove PATH`';
    session.note(
      isMerging ? [] : facts.forced,
      'these are assets, so the bucket keeps them in place of git',
      hint,
    );

    session.note(
      plan.files.flatMap(endsOf),
      'this commit also takes these, since a file and its sidecar go together',
    );
    session.note(recorded.holders.inLfs, 'Git LFS keeps these, by new lines in .gitattributes');
    const paths = new Set([...assetsInIndex, ...pathsIn(taken)]);
    const staged = await entriesInIndex(git);

    const hasAssets = (await stagedFiles(git)).some(({ path }) => isManifestPath(path));
    const changes = (
      hasAssets ? compareEntries(await entriesAt(git, 'HEAD'), staged, taken.renames) : []
    ).filter(({ path }) => !isMerging || paths.has(path));
    // Git decides whether there is anything to commit from the index as it was before the hook.
    const again =
      'if git now says "nothing to commit", commit again; `s3lfs commit -m MESSAGE` needs one try';
    session.note(
      pathsOf(changes),
      hasStagedFiles ? 'this commit changes these assets' : 'staged the changes to these assets',
      hasStagedFiles ? undefined : again,
      new Map(changes.map(({ path, oldPath }) => [path, oldPath])),
    );
    const committed = new Set([...plan.paths, ...changes.flatMap(endsOf)]);
    tellLeftOut(session, plan.leftOut.filter(isAsset));
    await finishCommit(session, facts, committed, recorded.holders);
    return recorded;
  });
}

/** The manifest on disk is then behind the files' bases, and a change to it could keep the patch from going back. */
async function isManifestSetAside(git: Git): Promise<boolean> {
  const patch = setAsideByLefthook(git);
  if (!MANIFEST_PATHS.some((path) => patch.includes(` a/${path}`))) return false;
  // A patch that an interrupted run has left behind does not count.
  return (
    (await git.run(['ls-files', '--modified', '--', ...MANIFEST_PATHS])) === '' &&
    (await stagedFiles(git)).some(({ path }) => isManifestPath(path))
  );
}
