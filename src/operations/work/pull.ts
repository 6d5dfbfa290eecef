import { CHOOSE_SIDE } from '../../clone/assets/conflicts.js';
import { inspect } from '../../clone/assets/inspect.js';
import { isEdited } from '../../clone/assets/judge.js';
import { isDeleted } from '../../clone/assets/renames.js';
import { scanWorkTree } from '../../clone/assets/scan.js';
import { keepingStaged } from '../../clone/entries/staging.js';
import { nothingSynced, type SyncResult } from '../../clone/files/sync.js';
import { refreshLocks } from '../../clone/locks/after-pull.js';
import type { Context } from '../../clone/session/context.js';
import type { Failure } from '../../clone/session/events.js';
import { warnOfDisplacedHooks } from '../../clone/session/hook-check.js';
import { withManifest } from '../../clone/session/session.js';
import type { WorkTree } from '../../clone/session/work-tree.js';
import { runForUser, type GitOptions } from '../../git/attached.js';
import { Git } from '../../git/git.js';
import { fetchedToMerge } from '../../git/hooks/incoming.js';
import { isMerging } from '../../git/in-progress.js';
import { hasConflicts } from '../../git/index-files.js';
import { sameVersion } from '../../local/state.js';
import type { Entry } from '../../manifest/entry.js';
import { changesSinceFork, entriesAt } from '../../manifest/history.js';
import { hasManifest } from '../../manifest/manifest-file.js';
import type { Manifest } from '../../manifest/manifest.js';
import { isManifestUncommitted } from '../../manifest/stage.js';
import { hasCode, S3lfsError } from '../../support/errors.js';
import { syncAfter } from './sync-after.js';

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

  const failures = await withManifest(context, findClashes);
  if (failures.length > 0) {
    await refreshLocks(context);
    return { ...nothingSynced(), failures };
  }
  // What is recorded and not committed would stop git, for which the manifest is one file.
  const isDirty = await isManifestUncommitted(git, '--untracked-files=no');
  const flags = [...(isDirty ? ['--autostash'] : []), ...(await defaultsOf(git, gitArguments))];
  const merge = () => run(['pull', ...flags, ...gitArguments, '--', ...from]);
  try {
    return await syncAfter(context, keepingStaged(git, merge));
  } catch (error) {
    if (!hasCode(error, 'git') || !(await hasConflicts(git))) throw error;
    const hint = `\`s3lfs status\` lists them; ${CHOOSE_SIDE}, and then run ${(await isMerging(git)) ? '`s3lfs commit --no-edit`' : 'the command that git names above'}`;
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
    const message = 'nothing was pulled, because an incoming version meets your edit';
    return { path, code: 'edited', message, hint: ways.join(', or ') };
  });
}
