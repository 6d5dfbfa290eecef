import { isMerging } from '../../git/in-progress.js';
import { stagedFiles, unstageFiles } from '../../git/index-files.js';
import { compareEntries, endsOf } from '../../manifest/compare.js';
import { entriesAt } from '../../manifest/history.js';
import { Manifest } from '../../manifest/manifest.js';
import { isManifestPath } from '../../worktree/own-files.js';
import type { Failure } from '../session/events.js';
import { Session } from '../session/session.js';
import { WorkTree } from '../session/work-tree.js';
import type { CommitFacts, CommitPlan } from './commit-plan.js';
import { forgetPicks, hasPendingPicks, notePicks, picksCommits } from './picks.js';
import { findAssetsInIndex, stageAll, stageChosen } from './stage-work.js';
import { takeChanges, type Taken, type TakeOptions } from './take-changes.js';

/** Adds what git and the work tree say to what the user has `asked` for. */
export async function gatherCommitFacts(
  { git, sidecars }: WorkTree,
  { entries }: Manifest,
  { work, list }: Pick<CommitFacts, 'work' | 'list'>,
  asked: Pick<CommitFacts, 'command' | 'gitArguments' | 'all' | 'named' | 'isPartial'>,
): Promise<CommitFacts & { hasStagedFiles: boolean }> {
  const [staged, hasPicks, merging] = await Promise.all([
    stagedFiles(git),
    hasPendingPicks(git),
    isMerging(git),
  ]);
  const assetsInIndex = await findAssetsInIndex(git, entries, work, staged);
  const amended =
    asked.gitArguments.includes('--amend') && picksCommits(git)
      ? new Set(compareEntries(await entriesAt(git, 'HEAD~'), await entriesAt(git, 'HEAD')).flatMap(endsOf))
      : undefined;
  return {
    ...asked,
    work,
    list,
    sidecars,
    assetsInIndex,
    forced: [...assetsInIndex].filter((path) => entries.has(path)),
    hasStagedFiles: staged.length > 0,
    hasStagedEntries: staged.some(({ path }) => isManifestPath(path)),
    hasPicks,
    isMerging: merging,
    amended,
  };
}

/** Records and stages what `plan` takes, without the network. With `stopsAt`, it stages no entry if a file fails in that way. */
export async function applyCommitPlan(
  session: Session,
  manifest: Manifest,
  plan: CommitPlan,
  { stopsAt, ...options }: TakeOptions & { stopsAt?: (failure: Failure) => boolean } = {},
): Promise<Taken & { isStaged: boolean }> {
  const { git } = session;
  const { entries, picks } = plan;
  await unstageFiles(git, plan.unstaged);
  const recorded = await takeChanges(session, manifest, plan, options);
  if (stopsAt && recorded.failures.some(stopsAt)) return { ...recorded, isStaged: false };
  const { assets } = recorded.holders;
  if (entries === 'all') await stageAll(session);
  else if (entries !== 'none' || assets.size > 0)
    await stageChosen(
      git,
      (path) => assets.has(path) || (entries !== 'none' && entries(path)),
      recorded.renames,
    );
  if (picks === 'note') await notePicks(git);
  else if (picks === 'forget') forgetPicks(git);
  return { ...recorded, isStaged: true };
}
