import { commitsAmong } from '../../git/commits.js';
import { Git } from '../../git/git.js';
import { atOrUnder } from '../../git/ignore-rules.js';
import { listRefs } from '../../git/refs.js';
import { gitStatus } from '../../git/status.js';
import { openWorkTrees, remotesOf } from '../../git/whole-history.js';
import { sameVersion } from '../../local/state.js';
import { entriesAt } from '../../manifest/history.js';
import { hasManifest } from '../../manifest/manifest-file.js';
import type { Handover, Lock } from '../../store/index.js';
import { groupBy, pathsOf } from '../../support/collections.js';
import { inspect } from '../assets/inspect.js';
import { isEdited } from '../assets/judge.js';
import { fileRevisions, type Holder } from '../history/file-changes.js';
import { unpushedCommits, type Start } from '../history/local-work.js';
import type { Context } from '../session/context.js';
import { withManifest } from '../session/session.js';
import { WorkTree } from '../session/work-tree.js';

/** The last change that a commit made to a file. */
export interface LastChange extends Handover {
  path: string;
  /** Whether the file was there before and after it. */
  isEdit?: boolean;
  holder?: Holder;
}

/** For each file, or each of `paths`, the last change that a commit of `range` made to it, if any did. */
export async function lastChanges(
  git: Git,
  range: string[],
  paths?: string[],
): Promise<Map<string, LastChange>> {
  const [wanted, found] = [paths && new Set(paths), new Map<string, LastChange>()];
  if (wanted?.size === 0) return found;
  for await (const { commit, changes } of fileRevisions(git, range, { paths })) {
    const { id, date, author: name } = commit;
    for (const { path, before, after } of changes) {
      const known = found.get(path);
      // A file that these commits have added is no edit.
      if (known) known.isEdit &&= before !== undefined;
      if (known || wanted?.has(path) === false) continue;
      const [isEdit, holder] = [before && after && true, (after ?? before)?.holder];
      found.set(path, { path, sha256: after?.sha256 ?? '', commit: id, date, name, isEdit, holder });
    }
    if (found.size === wanted?.size) break;
  }
  return found;
}

/** The last change that was published under each of `locks`. It reads no commit from before them. */
export async function publishedUnder(workTree: WorkTree, locks: Lock[]): Promise<Map<Lock, LastChange>> {
  const { git } = workTree;
  const [scopes, published] = [await workTree.lockScopes(), new Map<Lock, LastChange>()];
  const { remotes } = locks.length > 0 ? await listRefs(git) : { remotes: [] };
  for (const [scope, group] of groupBy(locks, ({ branch }) => branch)) {
    const since = group.reduce(
      (earliest, { time }) => Math.min(earliest, Date.parse(time) || Infinity),
      Date.now(),
    );
    const tips = remotes.flatMap((name) => (scopes.ofTracking(name) === scope ? `refs/remotes/${name}` : []));
    const range = [...(await commitsAmong(git, tips)), `--since=${new Date(since - 1000).toISOString()}`];
    const changes = await lastChanges(git, range.length > 1 ? range : [], pathsOf(group));
    for (const lock of group) {
      const change = changes.get(lock.path);
      if (change && isUnder(lock, change)) published.set(lock, change);
    }
  }
  return published;
}

/** Whether the change was made under `lock`. Git keeps whole seconds. */
function isUnder(lock: Lock, { date }: { date: string }): boolean {
  return Date.parse(date) + 1000 > Date.parse(lock.time);
}

/**
 * The paths of `locks` with edits that no remote has: on disk or staged in any work tree, in HEAD's commits, or made
 * since the lock in a stash or on another branch. An older branch may well have been merged by a squash.
 */
export async function findUnpushed(context: Context, locks: Lock[]): Promise<Set<string>> {
  const { git } = context;
  const paths = pathsOf(locks);
  const unpushed = new Set<string>();
  if (paths.length === 0) return unpushed;
  for (const tree of await openWorkTrees(git, 'allowed')) {
    const inAssets = await findUncommittedEdits({ ...context, git: tree, onEvent: undefined }, paths);
    const inGit = pathsOf(await gitStatus(tree, { among: paths })).filter(atOrUnder(paths));
    for (const path of [...inAssets, ...inGit]) unpushed.add(path);
  }
  const changesFrom = async (...starts: Start[]) =>
    lastChanges(git, await unpushedCommits(git, starts), paths);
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

async function findUncommittedEdits(context: Context, paths: string[]): Promise<string[]> {
  if (!hasManifest(context.git.root)) return [];
  return withManifest(context, async (session, { entries }) => {
    const committed = await entriesAt(context.git, 'HEAD');
    const assets = await inspect(
      session,
      paths.filter((path) => entries.has(path) || committed.has(path)),
      entries,
    );
    return assets.flatMap((asset) =>
      (asset.entry && isEdited(asset)) || !sameVersion(asset.entry, committed.get(asset.path))
        ? asset.path
        : [],
    );
  });
}
