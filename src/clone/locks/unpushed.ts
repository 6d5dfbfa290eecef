import { commitsChanging } from '../../git/commits.js';
import type { Git } from '../../git/git.js';
import { usesLfsServer } from '../../git/lfs/server-url.js';
import { openWorkTrees, remotesOf } from '../../git/whole-history.js';
import { sameVersion } from '../../local/state.js';
import { entriesAt, revisionsOf } from '../../manifest/history.js';
import { hasManifest } from '../../manifest/manifest-file.js';
import type { Handover, Lock } from '../../store/index.js';
import { pathsOf } from '../../support/collections.js';
import { inspect } from '../assets/inspect.js';
import { isEdited } from '../assets/judge.js';
import { type Start, unpushedCommits } from '../history/local-work.js';
import type { Context } from '../session/context.js';
import { withManifest } from '../session/session.js';

/** The last change that a commit made to an asset. */
export interface LastChange extends Handover {
  path: string;
}

/** For each of `paths`, the last change that a commit of `range` made to it, if any did. */
export async function lastChanges(
  git: Git,
  range: string[],
  paths: string[],
): Promise<Map<string, LastChange>> {
  const [rest, found] = [new Set(paths), new Map<string, LastChange>()];
  if (rest.size === 0) return found;
  for await (const { commit, changes } of revisionsOf(git, range)) {
    for (const { path, after } of changes) {
      const { id, date, author } = commit;
      if (rest.delete(path))
        found.set(path, { path, sha256: after?.sha256 ?? '', commit: id, date, name: author });
    }
    if (rest.size === 0) break;
  }
  return found;
}

/** The last change that was published under each of `locks`. It reads no commit from before them. */
export async function publishedUnder(git: Git, locks: Lock[]): Promise<Map<string, LastChange>> {
  const since = locks.reduce(
    (earliest, { time }) => Math.min(earliest, Date.parse(time) || Infinity),
    Date.now(),
  );
  const range = ['--remotes', `--since=${new Date(since - 1000).toISOString()}`];
  const changes = await lastChanges(git, range, pathsOf(locks));
  for (const lock of locks) {
    const change = changes.get(lock.path);
    if (change && !isUnder(lock, change)) changes.delete(lock.path);
  }
  return changes;
}

/** Whether the change was made under `lock`. Git keeps whole seconds. */
function isUnder(lock: Lock, { date }: { date: string }): boolean {
  return Date.parse(date) + 1000 > Date.parse(lock.time);
}

/**
 * The paths of `locks` with edits that no remote has: on disk or recorded in any work tree, in HEAD's commits, or made
 * since the lock in a stash or on another branch. An older branch may well have been merged by a squash.
 */
export async function findUnpushed(context: Context, locks: Lock[]): Promise<Set<string>> {
  const { git } = context;
  const paths = pathsOf(locks);
  const unpushed = new Set<string>();
  if (paths.length === 0) return unpushed;
  for (const tree of await openWorkTrees(git, 'allowed')) {
    const inAssets = await findUncommittedEdits({ ...context, git: tree, onEvent: undefined }, paths);
    for (const path of [...inAssets, ...(await findEditedLfsFiles(tree, paths))]) unpushed.add(path);
  }

  const changesFrom = async (...starts: Start[]) => lastEdits(git, await unpushedCommits(git, starts), paths);
  // With no remote, a commit is as published as it can be.
  const isPushing = remotesOf(git).length > 0;
  const elsewhere = await (isPushing ? changesFrom('branches', 'stashes') : changesFrom('stashes'));
  for (const lock of locks) {
    const commit = elsewhere.get(lock.path);
    if (commit && isUnder(lock, commit)) unpushed.add(lock.path);
  }
  for (const path of isPushing ? (await changesFrom('HEAD')).keys() : []) unpushed.add(path);
  return unpushed;
}

/** Like `lastChanges`, for Git LFS's files too. */
async function lastEdits(git: Git, range: string[], paths: string[]): Promise<Map<string, { date: string }>> {
  const found: Map<string, { date: string }> = await lastChanges(git, range, paths);
  const wanted = new Set(paths);
  for (const { commit, files } of (await usesLfsServer(git)) ? await commitsChanging(git, range, []) : [])
    for (const { path } of files) if (wanted.has(path) && !found.has(path)) found.set(path, commit);
  return found;
}

async function findUncommittedEdits(context: Context, paths: string[]): Promise<string[]> {
  if (!hasManifest(context.git.root)) return [];
  return withManifest(context, async (session, { entries }) => {
    const committed = await entriesAt(context.git, 'HEAD');
    const assets = await inspect(session, paths, entries);
    return assets.flatMap((asset) =>
      (asset.entry && isEdited(asset)) || !sameVersion(asset.entry, committed.get(asset.path))
        ? asset.path
        : [],
    );
  });
}

async function findEditedLfsFiles(git: Git, paths: string[]): Promise<string[]> {
  if (!(await usesLfsServer(git))) return [];
  const status = await git.list([
    '--no-optional-locks',
    'status',
    '-z',
    '--no-renames',
    '--untracked-files=no',
  ]);
  const changed = new Set(status.map((line) => line.slice(3)));
  return paths.filter((path) => changed.has(path));
}
