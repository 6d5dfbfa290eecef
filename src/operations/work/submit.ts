import { currentChanges } from '../../clone/assets/changes.js';
import { whileStaging } from '../../clone/entries/staging.js';
import { Needs } from '../../clone/history/needs.js';
import { catchUpWithLfs } from '../../clone/lfs/hooks.js';
import { addPointers } from '../../clone/lfs/needs.js';
import { checkLocks } from '../../clone/locks/push-guard.js';
import { releaseLocks } from '../../clone/locks/take-and-release.js';
import { findUnpushed, lastChanges } from '../../clone/locks/unpushed.js';
import { findLockHeader, inTeamStore, lockedByOthers, withLocks } from '../../clone/remote/clone-locks.js';
import { ensureUploaded } from '../../clone/remote/ensure-uploaded.js';
import { isHeldHere, seenLocksHere } from '../../clone/remote/lock-owners.js';
import type { Context } from '../../clone/session/context.js';
import { emitWarning, type Failure } from '../../clone/session/events.js';
import { withHeader } from '../../clone/session/session.js';
import { keepsLfsFiles } from '../../clone/settings/lfs-agent.js';
import { resolveCommit } from '../../git/commits.js';
import { isMerging } from '../../git/in-progress.js';
import { commitsAhead, commitsBehind, teamBranchOf } from '../../git/team-branch.js';
import { runUnattended } from '../../git/unattended.js';
import { endsOf } from '../../manifest/compare.js';
import { pathsOf } from '../../support/collections.js';
import { hasCode, misuse, toError } from '../../support/errors.js';
import { commit } from './commit.js';
import { download, fetchBranch, mergeIn, requireBranch, type OnStep } from './get-latest.js';
import { undoKilledMerge } from './killed-merge.js';

/** How often teammates may be first before a submit gives up. */
const MAX_ROUNDS = 5;

export interface SubmitOptions {
  /** With none, it concludes any merge, and sends what is committed. */
  paths: string[];
  message: string;
  onStep: OnStep;
}

/** Commits and pushes, and takes in what teammates have pushed first. Running it again finishes the job. */
export async function submit(context: Context, options: SubmitOptions): Promise<Failure[]> {
  const { git, signal } = context;
  const { onStep } = options;
  await undoKilledMerge(git);
  await requireBranch(git);
  const wasMerging = await isMerging(git);
  onStep('commit');
  await catchUpWithLfs(context);
  const uncommitted = await whileStaging(context, () => commitChosen(context, options));
  if (uncommitted.length > 0) return uncommitted;

  // The merge may have been stopped before its files came.
  const undownloaded = wasMerging ? await download(context, onStep) : [];
  for (let round = 1; ; round++) {
    const branch = await fetchBranch(context, onStep);
    const { name, remote, pushed } = branch;
    if (remote === undefined)
      throw misuse('this repository has no remote', 'add one with `git remote add origin URL`');
    const isBehind = async () => (await commitsBehind(git, (await teamBranchOf(git)).pushed, 1)).length > 0;
    if (await isBehind()) {
      const failures = await mergeIn(context, [remote, name], pushed, onStep);
      if (failures.length > 0 && (await isBehind())) return failures;
      undownloaded.push(...failures);
    }
    if (pushed !== undefined && (await commitsAhead(git, branch, 1)).length === 0) return undownloaded;

    onStep('upload');
    const tip = await resolveCommit(git, 'HEAD');
    const refused = await upload(context, tip);
    if (refused.length > 0) return refused;
    onStep('push');
    const ref = `refs/heads/${name}`;
    const sent = await lastChanges(git, [tip, '--not', '--remotes']);
    const flags = ['--porcelain', ...(git.config.has(`branch.${name}.merge`) ? [] : ['--set-upstream'])];
    try {
      await runUnattended(git, ['push', ...flags, '--', remote, `${ref}:${ref}`], { signal });
      onStep('sent');
      await unlockSent(context, new Set(sent.keys())).catch((error: unknown) =>
        emitWarning(context, `could not unlock what was sent: ${toError(error).message}`),
      );
      return undownloaded;
    } catch (error) {
      if (!hasCode(error, 'git') || round === MAX_ROUNDS) throw error;
      // Hosts word a lost race in many ways.
      await fetchBranch(context, onStep).catch(() => undefined);
      if (!(await isBehind())) throw error;
    }
  }
}

async function commitChosen(context: Context, { paths, message }: SubmitOptions): Promise<Failure[]> {
  if (await isMerging(context.git)) {
    if (paths.length > 0) throw misuse('a merge is not finished', 'settle its conflicts first');
    return (await commit(context, { gitArguments: ['--no-edit'] })).failures;
  }
  if (paths.length === 0) return [];
  const chosen = new Set(paths);
  const { changes, locked } = await withHeader(context, async (session, header) => {
    const changes = (await currentChanges(session)).filter(({ path }) => chosen.has(path));
    // A commit that cannot be pushed would hold up every later one.
    const remote = session.remote(header).impatient();
    return { changes, locked: await lockedByOthers(remote, changes.flatMap(endsOf), { isQuiet: true }) };
  });
  if (changes.length === 0 || locked.length > 0) return locked;
  if (message.trim() === '') throw misuse('the message is empty', 'say what you have changed');
  const gitArguments = ['--cleanup=whitespace'];
  const result = await commit(context, { paths: pathsOf(changes), message, gitArguments });
  return result.commit === undefined ? result.failures : [];
}

/** The push's own hook would do this, but could show no progress, and may not be installed. */
async function upload(context: Context, tip: string): Promise<Failure[]> {
  const { git } = context;
  const [needs, range] = [new Needs(), [tip, '--not', '--remotes']];
  await needs.addCommits(git, range);
  if (await keepsLfsFiles(git)) await addPointers(git, needs, { tip, range, trusted: [tip] });
  const { failures } = await ensureUploaded({ ...context, forOthers: {} }, needs);
  return failures.length > 0 ? failures : checkLocks(context, [{ tip }], ['--remotes']);
}

/** The push has released only the lockable files. One with further edits stays locked. */
async function unlockSent(context: Context, sent: Set<string>): Promise<void> {
  const header = await findLockHeader(context.git);
  if (!header) return;
  await inTeamStore(context, header, async (session, remote) => {
    const held = [...(await seenLocksHere(session)).values()].filter(
      (lock) => sent.has(lock.path) && isHeldHere(session, lock),
    );
    if (held.length === 0) return;
    const unpushed = await findUnpushed(context, held);
    const done = held.filter(({ path }) => !unpushed.has(path));
    const [error] = (await withLocks(remote, (locks) => releaseLocks(context, locks, done))).values();
    if (error) throw error;
  });
}
