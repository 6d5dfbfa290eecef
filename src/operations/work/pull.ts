import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { CHOOSE_SIDE, IN_REBASE } from '../../clone/assets/conflicts.js';
import { inspect } from '../../clone/assets/inspect.js';
import { isEdited } from '../../clone/assets/judge.js';
import { isDeleted } from '../../clone/assets/renames.js';
import { scanWorkTree } from '../../clone/assets/scan.js';
import { keepingStaged } from '../../clone/entries/staging.js';
import { nothingSynced, type SyncResult } from '../../clone/files/sync.js';
import { gitChangesSince, type FileChange } from '../../clone/history/file-changes.js';
import { fetchLfsFiles } from '../../clone/lfs/fill.js';
import { isWhole } from '../../clone/lfs/stay-light.js';
import { refreshLocks } from '../../clone/locks/after-pull.js';
import type { Context } from '../../clone/session/context.js';
import type { Failure } from '../../clone/session/events.js';
import { warnOfDisplacedHooks } from '../../clone/session/hook-check.js';
import { Session, withManifest } from '../../clone/session/session.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import { runForUser, type GitOptions } from '../../git/attached.js';
import { SKIP_SMUDGE, skipsSmudge } from '../../git/clone.js';
import { mergeBase } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { fetchedToMerge } from '../../git/hooks/incoming.js';
import { isMerging, isRebasing } from '../../git/in-progress.js';
import { hasConflicts, stagedFiles } from '../../git/index-files.js';
import { namesLfsServer } from '../../git/lfs/server-url.js';
import { gitStatus } from '../../git/status.js';
import { hasDeclined } from '../../local/declined.js';
import { sameVersion } from '../../local/state.js';
import type { Entry } from '../../manifest/entry.js';
import type { Header } from '../../manifest/header.js';
import { changesSinceFork, entriesAt } from '../../manifest/history.js';
import { hasManifest } from '../../manifest/manifest-file.js';
import type { Manifest } from '../../manifest/manifest.js';
import { isManifestUncommitted } from '../../manifest/stage.js';
import { pathsOf } from '../../support/collections.js';
import { hasCode, S3lfsError } from '../../support/errors.js';
import { isText } from '../../support/files.js';
import { syncAfter, syncAndFill } from './sync-after.js';

const MEETS_EDIT = 'nothing was pulled, because an incoming version meets your edit';

export interface PullOptions extends GitOptions {
  /** A remote, and then its branches. By default, the upstream branch. */
  from?: string[];
}

/** `git pull`, and then a sync. If an incoming version meets an edit, nothing is pulled, and `failures` names the files. */
export async function pull(context: Context, options: PullOptions): Promise<SyncResult> {
  const { git, cwd } = context;
  const { from = [], gitArguments = [], interactive } = options;
  const run = (args: string[]) => runForUser(args, { cwd, root: git.root, interactive });
  if (!hasManifest(git.root)) return syncAfter(context, run(['pull', ...gitArguments, '--', ...from]));
  await warnOfDisplacedHooks(context);
  const quiet = gitArguments.filter((each) => each === '--quiet');
  await run(['fetch', ...quiet, '--no-recurse-submodules', '--', ...from]);

  const incoming = await findIncomingFiles(git);
  const edits = pathsOf(
    (await gitStatus(git, { among: [...incoming.keys()] })).filter(({ path }) => incoming.has(path)),
  );
  const isLight = hasDeclined(git);
  const wanted = [...incoming.values()].filter(({ path }) => !isLight || isWhole(git, path));
  const { failures, undownloaded } = await withManifest(context, async (session, manifest) => {
    const clashes = [...(await findClashes(session, manifest)), ...findClashesInGit(git, edits, incoming)];
    return clashes.length > 0
      ? { failures: clashes, undownloaded: [] }
      : fetchIncomingLfs(session, manifest.header, wanted, 'nothing was pulled');
  });
  if (failures.length > 0) {
    await refreshLocks(context);
    return { ...nothingSynced(), failures };
  }

  // Git stops at a change to the manifest, which is one file to it, and merges only with nothing staged.
  const isStaged = edits.length === 0 && (await stagedFiles(git)).length > 0;
  const isDirty = isStaged || (await isManifestUncommitted(git, '--untracked-files=no'));
  const flags = [...(isDirty ? ['--autostash'] : []), ...(await defaultsOf(git, gitArguments))];
  const env = undownloaded.length > 0 ? SKIP_SMUDGE : undefined;
  const merge = () =>
    runForUser(['pull', ...flags, ...gitArguments, '--', ...from], { cwd, root: git.root, interactive, env });
  try {
    return await syncAndFill(context, keepingStaged(git, merge));
  } catch (error) {
    if (!hasCode(error, 'git') || !(await hasConflicts(git))) throw error;
    const next = (await isMerging(git)) && !isRebasing(git) ? ', and then run `s3lfs commit --no-edit`' : '';
    const hint = `\`s3lfs status\` lists them; ${CHOOSE_SIDE}${isRebasing(git) ? `; this is a rebase, and ${IN_REBASE}` : next}`;
    throw new S3lfsError('git', 'the pull has stopped, because both sides changed the same files', {
      hint,
      cause: error,
    });
  } finally {
    if (!context.signal?.aborted) await refreshLocks(context).catch(() => undefined);
  }
}

/** Git refuses to pull into a branch that has commits of its own until it is told how, and then opens an editor. */
async function defaultsOf(git: Git, given: string[]): Promise<string[]> {
  const branch = await git.line(['symbolic-ref', '--quiet', '--short', 'HEAD'], { allow: [1] });
  const isSet = ['pull.rebase', 'pull.ff', `branch.${branch}.rebase`].some((key) => git.config.has(key));
  const isGiven = given.some((each) => /^(-[a-z]*r|--(no-)?(rebase|ff))/.test(each));
  return [...(isSet || isGiven ? [] : ['--no-rebase']), '--no-edit'];
}

/** What the fetched commits do to the files that git's index holds. */
async function findIncomingFiles(git: Git): Promise<Map<string, FileChange>> {
  const incoming = new Map<string, FileChange>();
  for (const tip of fetchedToMerge(git.gitDir)) {
    const fork = await mergeBase(git, 'HEAD', tip);
    for (const change of fork === undefined ? [] : await gitChangesSince(git, fork, tip))
      incoming.set(change.path, change);
  }
  return incoming;
}

/** Git can merge an edit to a text, and says so where it cannot. */
function findClashesInGit(git: Git, edits: string[], incoming: Map<string, FileChange>): Failure[] {
  const isBinary = (path: string) =>
    existsSync(join(git.root, path)) &&
    (incoming.get(path)?.before?.holder === 'lfs' || !isText(join(git.root, path)));
  const hint =
    'commit yours with `s3lfs commit -m MESSAGE PATH`, and choose in the merge, or discard it with `s3lfs restore PATH`';
  return edits.filter(isBinary).map((path) => ({ path, code: 'edited', message: MEETS_EDIT, hint }));
}

/**
 * A download that fails in the middle of git's work would leave some files changed and others gone. The pull goes on
 * without those that fail, unless one would then be a pointer in place of a whole file.
 */
export async function fetchIncomingLfs(
  session: Session,
  header: Header,
  incoming: FileChange[],
  outcome: string,
) {
  const { git } = session;
  const files = incoming.flatMap(({ path, after }) =>
    after?.holder === 'lfs' ? { path, sha256: after.sha256, size: after.size ?? 0 } : [],
  );
  const undownloaded =
    namesLfsServer(git) && !skipsSmudge() ? await fetchLfsFiles(session, header, files) : [];
  const stops =
    undownloaded.some(({ path }) => isWhole(git, path)) && !git.flag('lfs.skipdownloaderrors', false);
  const failures = undownloaded.map((failure) => ({
    ...failure,
    message: `${outcome}, because ${failure.message}`,
  }));
  return { failures: stops ? failures : [], undownloaded };
}

async function findClashes(workTree: WorkTree, { entries }: Manifest): Promise<Failure[]> {
  const { git } = workTree;
  const incoming = new Map<string, Entry | undefined>();
  for (const tip of fetchedToMerge(git.gitDir))
    for (const { path, before, after } of await changesSinceFork(git, 'HEAD', tip))
      if (!sameVersion(before, after)) incoming.set(path, after);
  if (incoming.size === 0) return [];
  const [committed, inGit] = await Promise.all([entriesAt(git, 'HEAD'), git.indexedPaths()]);
  const paths = [...incoming.keys()].filter((path) => !inGit.has(path));
  const assets = await inspect(workTree, paths, entries);
  const hasDeleted = assets.some((asset) => isDeleted(workTree, asset));
  const renames = hasDeleted ? (await scanWorkTree(workTree, entries)).renames : new Map<string, string>();
  const moved = new Map(
    (await inspect(workTree, [...renames.keys()], entries)).map((asset) => [renames.get(asset.path), asset]),
  );
  return assets.flatMap((asset) => {
    const { entry, base } = asset;
    const { path, disk } = moved.get(asset.path) ?? asset;
    const hasEdit = path === asset.path ? isEdited(asset) : disk?.sha256 !== base?.sha256;
    const isRecorded = !sameVersion(entry, committed.get(asset.path));
    if (!(hasEdit || isRecorded) || sameVersion(hasEdit ? disk : entry, incoming.get(asset.path))) return [];
    const ways = ['commit yours with `s3lfs commit -m MESSAGE PATH`, and choose in the merge'];
    if (isRecorded) ways.push('unstage it with `s3lfs restore --staged PATH`');
    else ways.push(entries.has(path) ? 'discard it with `s3lfs restore PATH`' : 'move it away');
    return { path, code: 'edited', message: MEETS_EDIT, hint: ways.join(', or ') };
  });
}
