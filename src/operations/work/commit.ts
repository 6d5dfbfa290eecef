import { copyFileSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { CHOOSE_FILE, CHOOSE_SIDE, Conflicts } from '../../clone/assets/conflicts.js';
import { refuseMassDeletion, refuseMassDeletionInLfs } from '../../clone/assets/mass-deletion.js';
import type { Renames } from '../../clone/assets/renames.js';
import { pathsIn, scanWorkTree } from '../../clone/assets/scan.js';
import { tellLeftOut, tellOfLocks } from '../../clone/entries/commit-notes.js';
import { planCommit } from '../../clone/entries/commit-plan.js';
import { applyCommitPlan, gatherCommitFacts } from '../../clone/entries/prepare-commit.js';
import { caughtUp, stageChosen } from '../../clone/entries/stage-work.js';
import { unrecord } from '../../clone/entries/unrecord.js';
import { setWriteAccess } from '../../clone/locks/write-access.js';
import type { Context } from '../../clone/session/context.js';
import type { Failure } from '../../clone/session/events.js';
import { warnOfDisplacedHooks } from '../../clone/session/hook-check.js';
import { withManifest } from '../../clone/session/session.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import { type GitOptions, messageOption, runForUser } from '../../git/attached.js';
import { findCommit } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { isMerging } from '../../git/in-progress.js';
import {
  listIndex,
  resetIndexTo,
  setInIndex,
  stagedFiles,
  stageFiles,
  untrackedFiles,
} from '../../git/index-files.js';
import { usesLfsServer } from '../../git/lfs/server-url.js';
import { compareEntries, type Difference, endsOf } from '../../manifest/compare.js';
import { entriesAt } from '../../manifest/history.js';
import { Manifest } from '../../manifest/manifest.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { misuse } from '../../support/errors.js';
import { isSmallText, remove } from '../../support/files.js';
import { CONFIG_FILE, MANIFEST_FILE } from '../../worktree/own-files.js';
import { toPath } from '../../worktree/selector.js';
import { pick, type Picked } from './pick.js';

export interface CommitOptions extends GitOptions {
  /** Commit just these, assets and git's own files alike. */
  paths?: string[];
  /** Also take new, moved and deleted assets, and git's own changed files. */
  all?: boolean;
  message?: string;
}

export interface CommitResult {
  /** Absent if a file could not be recorded, in which case nothing was committed. */
  commit?: string;
  /** What the commit changes, of assets. */
  committed: Difference[];
  failures: Failure[];
}

const NO_COMMIT = /^(--dry-run|--short|--porcelain|--long|--null|-z|--pathspec-from-file)\b/;

/** Records assets, offline, and has git commit. */
export async function commit(context: Context, options: CommitOptions): Promise<CommitResult> {
  const { git, cwd } = context;
  const { paths = [], all, message, gitArguments = [], interactive } = options;
  await refuseMisuse(git, options);
  return withManifest(context, async (session, found) => {
    // A repository whose files are all Git LFS's needs no further hooks.
    await warnOfDisplacedHooks(context, { always: found.entries.size > 0 || !(await usesLfsServer(git)) });
    const manifest = await caughtUp(session, found);
    const work = await scanWorkTree(session, manifest.entries);
    if (all) refuseMassDeletion(session, manifest.entries, work.deleted);
    if (all || paths.some((path) => toPath(path, context) === '')) await refuseMassDeletionInLfs(git, work);
    const isForGit = (path: string) => isSmallText(join(git.root, path));
    const picked = paths.length > 0 ? await pick(session, manifest, work, { paths, isForGit }) : undefined;
    const asked = { command: 's3lfs' as const, gitArguments, all, named: picked?.matches };
    const plan = planCommit(await gatherCommitFacts(git, manifest, work, asked));
    if (plan.refused.length > 0) return { committed: [], failures: plan.refused.map(inConflict) };

    const { taken } = plan;
    const undo = await prepareUndo(session, manifest, [...pathsIn(taken), ...(picked?.plan.paths ?? [])]);
    const { failures, renames, forGit, isStaged } = await applyCommitPlan(session, manifest, plan, {
      fresh: picked?.plan,
      // A path that can never be a file here must not stop every commit.
      stopsAt: ({ code }) => code !== 'unsafe-path',
    });
    if (!isStaged) {
      await undo();
      return { committed: [], failures };
    }
    await stageFiles(git, [...(picked?.gits ?? []), ...(await findNewSettings(git))]);

    const before = await entriesAt(git, 'HEAD');
    const args = ['commit', ...(all ? ['--all'] : []), ...messageOption(message), ...gitArguments];
    const run = (env?: Record<string, string>) => runForUser(args, { cwd, root: git.root, interactive, env });
    try {
      await (picked ? withOnly(git, { ...picked, gits: [...picked.gits, ...forGit] }, renames, run) : run());
    } catch (error) {
      await undo();
      tellLeftOut(session, work, taken);
      throw error;
    }

    const [after, { entries }] = await Promise.all([entriesAt(git, 'HEAD'), readManifest(git)]);
    const committed = compareEntries(before, after, renames);
    await setWriteAccess(session, after.keys());
    tellLeftOut(session, work, taken, compareEntries(after, entries));
    const untracked = all ? await untrackedFiles(git) : [];
    const hint = 'stage one with `git add PATH`, or make it an asset with `s3lfs add PATH`';
    session.note(untracked, 'in neither git nor s3lfs, and left out of this commit', hint);
    tellOfLocks(session, [...committed.flatMap(endsOf), ...pathsIn(work)]);
    return { commit: await findCommit(git, 'HEAD'), committed, failures };
  });
}

async function refuseMisuse(git: Git, { paths = [], all, gitArguments = [] }: CommitOptions): Promise<void> {
  const option = gitArguments.find((each) => NO_COMMIT.test(each));
  if (option) throw misuse(`s3lfs commit does not take ${option}`, '`s3lfs status` shows what has changed');
  if (all && paths.length > 0)
    throw misuse('-a takes everything, so it goes with no PATH', 'leave one of them out');
  const open = (await Conflicts.load(git)).open((await readManifest(git)).entries);
  if (open.length > 0)
    throw misuse(`the merge still has a conflict in ${open.slice(0, 3).join(', ')}`, CHOOSE_SIDE);
  if (paths.length > 0 && (await isMerging(git)))
    throw misuse('a merge is committed as a whole', 'run `s3lfs commit` with no PATH');
}

/** Gives a function that leaves the index, and the entries of `paths`, as they are now, as git does when it refuses. */
async function prepareUndo(workTree: WorkTree, { entries }: Manifest, paths: string[]) {
  const { git } = workTree;
  const [before, index, head] = [new Map(entries), await listIndex(git), await findCommit(git, 'HEAD')];
  return async () => {
    if ((await findCommit(git, 'HEAD')) !== head) return;
    await resetIndexTo(git, index);
    await unrecord(workTree, paths, before, { staysHidden: true });
  };
}

function inConflict(path: string): Failure {
  const message = 'nothing was committed, because both the file and its entry have changed';
  return { path, code: 'changed', message, hint: CHOOSE_FILE };
}

/** `init` writes the team's settings, and they belong in the commit that brings the manifest. */
async function findNewSettings(git: Git): Promise<string[]> {
  const isFirst = (await stagedFiles(git)).some(({ path, kind }) => path === MANIFEST_FILE && kind === 'A');
  return isFirst && existsSync(join(git.root, CONFIG_FILE)) ? [CONFIG_FILE] : [];
}

/** Runs git with an index that has HEAD and what was picked. The manifest is one file to git, so a pathspec cannot do this. */
async function withOnly(
  git: Git,
  { matches, gits }: Picked,
  renames: Renames,
  run: (env: Record<string, string>) => Promise<unknown>,
): Promise<void> {
  const file = join(git.gitDir, `s3lfs-index-${process.pid}`);
  const only = git.withIndex(file);
  try {
    // A copy keeps what git knows of the files' times, and of a sparse checkout.
    copyFileSync(await git.pathOf('index'), file);
    const { entries } = await readManifest(git);
    const isTaken = (path: string) => matches(path) && entries.has(path);
    const leftOut = (await stagedFiles(git)).filter(({ path }) => !isTaken(path));
    await setInIndex(only, leftOut);
    await stageChosen(only, matches, renames);
    await stageFiles(only, [...gits, ...(await findNewSettings(only))]);
    await run({ GIT_INDEX_FILE: file });
  } finally {
    remove(file);
  }
}
