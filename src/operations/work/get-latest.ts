import { whileStaging } from '../../clone/entries/staging.js';
import { catchUpWithLfs } from '../../clone/lfs/hooks.js';
import type { Context } from '../../clone/session/context.js';
import type { Failure } from '../../clone/session/events.js';
import type { Git } from '../../git/git.js';
import { isMerging, isRebasing } from '../../git/in-progress.js';
import { commitsBehind, teamBranchOf, type TeamBranch } from '../../git/team-branch.js';
import { fetchUnattended } from '../../git/unattended.js';
import { misuse } from '../../support/errors.js';
import { undoKilledMerge, withMergeNote } from './killed-merge.js';
import { pull } from './pull.js';
import { syncAndFill } from './sync-after.js';

export type Step = 'commit' | 'fetch' | 'merge' | 'download' | 'upload' | 'push' | 'sent';
export type OnStep = (step: Step) => void;

/** A pull that asks nothing and always merges. With nothing to take in, it gets the files that this commit names. */
export async function getLatest(context: Context, onStep: OnStep): Promise<Failure[]> {
  const { git } = context;
  await undoKilledMerge(git);
  await requireNoMerge(git);
  const { name, remote = '', upstream, hasUpstream } = await fetchBranch(context, onStep);
  if ((await commitsBehind(git, upstream, 1)).length > 0)
    return mergeIn(context, hasUpstream ? [] : [remote, name], upstream, onStep);
  return download(context, onStep);
}

export async function download(context: Context, onStep: OnStep): Promise<Failure[]> {
  onStep('download');
  return (await whileStaging(context, () => syncAndFill(context, Promise.resolve()))).failures;
}

export async function fetchBranch(
  { git, signal }: Context,
  onStep: OnStep,
): Promise<TeamBranch & { name: string }> {
  const { name, remote } = await requireBranch(git);
  onStep('fetch');
  if (remote !== undefined) await fetchUnattended(git, remote, { signal });
  return { ...(await teamBranchOf(git)), name };
}

export async function mergeIn(
  context: Context,
  from: string[],
  tip: string | undefined,
  onStep: OnStep,
): Promise<Failure[]> {
  onStep('merge');
  await catchUpWithLfs(context);
  const merge = () => pull(context, { from, gitArguments: ['--no-rebase', '--ff'] });
  return (await whileStaging(context, () => withMergeNote(context.git, tip ?? 'HEAD', merge))).failures;
}

export async function requireBranch(git: Git): Promise<TeamBranch & { name: string }> {
  if (isRebasing(git)) throw unfinishedRebase();
  const { name, ...rest } = await teamBranchOf(git);
  if (name === undefined) throw misuse('you are on no branch', 'switch to one');
  return { name, ...rest };
}

export async function requireNoMerge(git: Git): Promise<void> {
  if (isRebasing(git)) throw unfinishedRebase();
  if (await isMerging(git))
    throw misuse('a merge is not finished', 'settle its conflicts and finish it first');
}

function unfinishedRebase() {
  return misuse('a rebase has stopped here', 'finish it where it was started');
}
