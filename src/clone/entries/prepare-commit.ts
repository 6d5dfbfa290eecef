import { Git } from '../../git/git.js';
import { isMerging } from '../../git/in-progress.js';
import { stagedFiles, unstageFiles } from '../../git/index-files.js';
import { compareEntries, endsOf } from '../../manifest/compare.js';
import { entriesAt } from '../../manifest/history.js';
import { Manifest } from '../../manifest/manifest.js';
import { isManifestPath } from '../../worktree/own-files.js';
import type { Work } from '../assets/scan.js';
import type { Failure } from '../session/events.js';
import { Session } from '../session/session.js';
import type { CommitFacts, CommitPlan } from './commit-plan.js';
import { forgetPicks, hasPendingPicks, notePicks, picksCommits } from './picks.js';
import { type Recorded, recordWork } from './record-work.js';
import { findAssetsInIndex, stageAll, stageChosen } from './stage-work.js';
import type { TrackPlan } from './track-plan.js';

/** Adds what git and the work tree say to what the user has `asked` for. */
export async function gatherCommitFacts(
  git: Git,
  { entries }: Manifest,
  work: Work,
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
    assetsInIndex,
    forced: [...assetsInIndex].filter((path) => entries.has(path)),
    hasStagedFiles: staged.length > 0,
    hasStagedEntries: staged.some(({ path }) => isManifestPath(path)),
    hasPicks,
    isMerging: merging,
    amended,
  };
}

/**
 * Records and stages what `plan` takes, without the network. `fresh` has files that are to become assets. With
 * `stopsAt`, it stages nothing if a file fails in that way.
 */
export async function applyCommitPlan(
  session: Session,
  manifest: Manifest,
  { taken, staged, unstaged, picks }: CommitPlan,
  { fresh, stopsAt }: { fresh?: TrackPlan; stopsAt?: (failure: Failure) => boolean } = {},
): Promise<Recorded & { isStaged: boolean }> {
  const { git } = session;
  await unstageFiles(git, unstaged);
  const recorded = await recordWork(session, manifest, taken, fresh);
  if (stopsAt && recorded.failures.some(stopsAt)) return { ...recorded, isStaged: false };
  if (staged === 'all') await stageAll(session);
  else if (staged !== 'none') await stageChosen(git, staged, recorded.renames);
  if (picks === 'note') await notePicks(git);
  else if (picks === 'forget') forgetPicks(git);
  return { ...recorded, isStaged: true };
}
