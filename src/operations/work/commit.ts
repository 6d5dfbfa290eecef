import { copyFileSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { listChanges, type ChangedPath } from '../../clone/assets/changes.js';
import { CHOOSE_FILE, CHOOSE_SIDE, Conflicts, hasConflictMarkers } from '../../clone/assets/conflicts.js';
import { scanWorkTree } from '../../clone/assets/scan.js';
import { isOnGitLfs } from '../../clone/entries/choose-holders.js';
import { finishCommit, tellLeftOut } from '../../clone/entries/commit-notes.js';
import { planCommit } from '../../clone/entries/commit-plan.js';
import { applyCommitPlan, gatherCommitFacts } from '../../clone/entries/prepare-commit.js';
import type { Recorded } from '../../clone/entries/record-work.js';
import { caughtUp, stageChosen } from '../../clone/entries/stage-work.js';
import { unrecord } from '../../clone/entries/unrecord.js';
import { rejoinSidecars } from '../../clone/files/rejoin-sidecars.js';
import { withGitDifferences, type FileDifference } from '../../clone/history/git-differences.js';
import type { Context } from '../../clone/session/context.js';
import type { Failure } from '../../clone/session/events.js';
import { warnOfDisplacedHooks } from '../../clone/session/hook-check.js';
import { withManifest } from '../../clone/session/session.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import { messageOption, runForUser, type GitOptions } from '../../git/attached.js';
import { emptyTree, findCommit } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { IGNORE_FILE } from '../../git/ignore-rules.js';
import { isMerging } from '../../git/in-progress.js';
import { listIndex, resetIndexTo, setInIndex, stagedFiles, stageFiles } from '../../git/index-files.js';
import { LFS_CONFIG_FILE } from '../../git/lfs/server-url.js';
import { compareEntries, endsOf, type Difference } from '../../manifest/compare.js';
import { copyOf } from '../../manifest/entry-map.js';
import { entriesAt } from '../../manifest/history.js';
import { readManifest } from '../../manifest/manifest-file.js';
import { Manifest } from '../../manifest/manifest.js';
import { pathsOf } from '../../support/collections.js';
import { misuse, S3lfsError } from '../../support/errors.js';
import { isText, remove } from '../../support/files.js';
import type { Filter } from '../../worktree/filter.js';
import { CONFIG_FILE, isManifestPath, isOwnPath, MANIFEST_FILE } from '../../worktree/own-files.js';
import { pick } from './pick.js';

export interface CommitOptions extends GitOptions {
  /** Commit just these, whoever holds them, with their sidecars. */
  paths?: string[];
  /** Take every change, new files too. */
  all?: boolean;
  message?: string;
}

export interface CommitResult {
  /** Absent if a file could not be recorded, in which case nothing was committed. */
  commit?: string;
  /** What the commit changes, of assets. */
  committed: Difference[];
  /** The same, of all files. */
  files: FileDifference[];
  failures: Failure[];
}

const NO_COMMIT = /^(--dry-run|--short|--porcelain|--long|--null|-z|--pathspec-from-file)\b/;

/** Records assets, offline, and has git commit. */
export async function commit(context: Context, options: CommitOptions): Promise<CommitResult> {
  const { git, cwd } = context;
  const { paths = [], all, message, gitArguments = [], interactive } = options;
  await refuseMisuse(git, options);
  return withManifest(context, async (session, found) => {
    await warnOfDisplacedHooks(context, { always: !(await isOnGitLfs(git, found.entries)) });
    const manifest = await caughtUp(session, found);
    const picked = all || paths.length > 0 ? await pick(session, manifest, paths) : undefined;
    const work = picked?.scan ?? (await scanWorkTree(session, manifest.entries));
    const list = picked?.list ?? (await listChanges(session, manifest.entries, work));
    refuseOpenConflicts(pathsOf(list.changes.filter((change) => isOpenInGit(git, change))));
    const named = all ? undefined : picked?.matches;
    const asked = { command: 's3lfs' as const, gitArguments, all, named };
    const facts = await gatherCommitFacts(session, manifest, { work, list }, asked);
    const plan = planCommit(facts);
    if (plan.refused.length > 0) return { committed: [], files: [], failures: plan.refused.map(inConflict) };

    const undo = await prepareUndo(session, manifest);
    const stop = async (error: unknown) => {
      await undo();
      tellLeftOut(session, plan.leftOut);
      throw error;
    };
    const { failures, renames, forGit, holders, isStaged } = await applyCommitPlan(session, manifest, plan, {
      ...picked?.options,
      // A path that can never be a file here must not stop every commit.
      stopsAt: ({ code }) => code !== 'unsafe-path',
    }).catch(stop);
    if (!isStaged) {
      await undo();
      return { committed: [], files: [], failures };
    }
    if (plan.settled) await rejoinSidecars(session, plan.settled);
    await stageFiles(git, await findNewSettings(git));
    const parent = await findCommit(git, 'HEAD');
    // Git's own summary would compare the two manifests line by line, and name no asset.
    const args = ['commit', '--quiet', ...(all ? ['--all'] : []), ...messageOption(message), ...gitArguments];
    const run = (env?: Record<string, string>) => runForUser(args, { cwd, root: git.root, interactive, env });
    const hasNothing =
      list.changes.length + gitArguments.filter((each) => each !== '--quiet').length === 0 &&
      !facts.isMerging;
    if (hasNothing && (await stagedFiles(git)).length === 0)
      await stop(
        new S3lfsError('git', 'nothing to commit', { hint: '`s3lfs status` shows how things stand' }),
      );
    await (named ? withOnly(git, named, { forGit, renames }, run) : run()).catch(stop);

    const [before, after] = await Promise.all([entriesAt(git, parent), entriesAt(git, 'HEAD')]);
    const committed = compareEntries(before, after, renames);
    const files = await withGitDifferences(git, committed, [parent ?? (await emptyTree(git)), 'HEAD']);
    const taken = new Set([...plan.paths, ...files.flatMap(endsOf)]);
    // The ignore rules go with the manifest.
    tellLeftOut(
      session,
      plan.leftOut.filter(({ path }) => path !== IGNORE_FILE && !(isOwnPath(path) && taken.has(path))),
    );
    await finishCommit(session, facts, taken, holders);
    return { commit: await findCommit(git, 'HEAD'), committed, files, failures };
  });
}

function refuseOpenConflicts(paths: string[]): void {
  if (paths.length > 0)
    throw misuse(`the merge still has a conflict in ${paths.slice(0, 3).join(', ')}`, CHOOSE_SIDE);
}

/** A text that has no conflict markers left has been merged by hand. */
function isOpenInGit({ root }: Git, { path, state, holder }: ChangedPath): boolean {
  if (state !== 'conflict' || holder === 'asset' || !existsSync(join(root, path))) return false;
  return holder === 'lfs' || !isText(join(root, path)) || hasConflictMarkers(join(root, path));
}

async function refuseMisuse(git: Git, { paths = [], all, gitArguments = [] }: CommitOptions): Promise<void> {
  const option = gitArguments.find((each) => NO_COMMIT.test(each));
  if (option) throw misuse(`s3lfs commit does not take ${option}`, '`s3lfs status` shows what has changed');
  if (all && paths.length > 0)
    throw misuse('-a takes everything, so it goes with no PATH', 'leave one of them out');
  refuseOpenConflicts((await Conflicts.load(git)).open((await readManifest(git)).entries));
  if (paths.length > 0 && (await isMerging(git)))
    throw misuse('a merge is committed as a whole', 'run `s3lfs commit` with no PATH');
}

/** Gives a function that leaves the index and the entries as they are now, as git does when it refuses. */
async function prepareUndo(workTree: WorkTree, { entries }: Manifest) {
  const { git } = workTree;
  const [before, index, head] = [copyOf(entries), await listIndex(git), await findCommit(git, 'HEAD')];
  return async () => {
    if ((await findCommit(git, 'HEAD')) !== head) return;
    await resetIndexTo(git, index);
    const paths = compareEntries(before, (await readManifest(git)).entries).flatMap(endsOf);
    await unrecord(workTree, paths, before, { staysHidden: true });
  };
}

function inConflict(path: string): Failure {
  const message = 'nothing was committed, because a newer version has met your edit';
  return { path, code: 'changed', message, hint: CHOOSE_FILE };
}

/** `init` writes the team's settings, and they belong in the commit that brings the manifest. */
async function findNewSettings(git: Git): Promise<string[]> {
  const isFirst = (await stagedFiles(git)).some(({ path, kind }) => path === MANIFEST_FILE && kind === 'A');
  return isFirst ? [CONFIG_FILE, LFS_CONFIG_FILE].filter((name) => existsSync(join(git.root, name))) : [];
}

/** Runs git with an index that has HEAD and what was picked. The manifest is one file to git, so a pathspec cannot do this. */
async function withOnly(
  git: Git,
  matches: Filter,
  { forGit, renames }: Pick<Recorded, 'forGit' | 'renames'>,
  run: (env: Record<string, string>) => Promise<unknown>,
): Promise<void> {
  const file = join(git.gitDir, `s3lfs-index-${process.pid}`);
  const only = git.withIndex(file);
  try {
    // A copy keeps what git knows of the files' times, and of a sparse checkout.
    copyFileSync(await git.pathOf('index'), file);
    const staged = new Set(forGit);
    const isTaken = (path: string) => !isManifestPath(path) && (matches(path) || staged.has(path));
    const leftOut = (await stagedFiles(git)).filter(({ path }) => !isTaken(path));
    await setInIndex(only, leftOut);
    await stageChosen(only, matches, renames);
    await stageFiles(only, await findNewSettings(only));
    await run({ GIT_INDEX_FILE: file });
  } finally {
    remove(file);
  }
}
