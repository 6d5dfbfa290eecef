import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { selectFrom, toSelectors } from '../../clone/assets/select.js';
import { catchUpWithLfs } from '../../clone/lfs/hooks.js';
import { isLikelyLocked } from '../../clone/locks/likely-locked.js';
import { asAlreadyLocked, trackedPaths } from '../../clone/locks/lock-names.js';
import { mayHaveLockable } from '../../clone/locks/lockable.js';
import { fetchQuietly } from '../../clone/locks/outdated.js';
import { releaseLocks, takeLocks } from '../../clone/locks/take-and-release.js';
import { listUnmerged, type UnmergedFile } from '../../clone/locks/unmerged.js';
import {
  CloneLocks,
  fetchLocks,
  findLockHeader,
  inTeamStore,
  withLocks,
} from '../../clone/remote/clone-locks.js';
import {
  describeLock,
  isHeldHere,
  isMine,
  lockedBy,
  newLock,
  type HeldLock,
} from '../../clone/remote/lock-owners.js';
import type { Context } from '../../clone/session/context.js';
import { toFailure, type Failure } from '../../clone/session/events.js';
import { RemoteStore } from '../../clone/session/remote-store.js';
import { Session } from '../../clone/session/session.js';
import { WorkTree } from '../../clone/session/work-tree.js';
import { nameOf } from '../../local/seen-locks.js';
import type { Entries, Entry } from '../../manifest/entry.js';
import { findManifest, noManifest } from '../../manifest/manifest-file.js';
import type { Lock } from '../../store/index.js';
import { distinct, groupBy, pathsOf } from '../../support/collections.js';
import { ifPossible, misuse } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import { byPath, compareText } from '../../support/text.js';
import { ANY_CASE, patternList } from '../../worktree/filter.js';
import { isOwnPath } from '../../worktree/own-files.js';
import { PathGuard } from '../../worktree/path-guard.js';
import type { Selector } from '../../worktree/selector.js';
import { anySpelling } from '../../worktree/spelling.js';

export interface LockResult {
  locked: string[];
  failures: Failure[];
}

export interface UnlockResult {
  unlocked: string[];
  /** Those of the released locks that were someone else's. */
  broken: HeldLock[];
  failures: Failure[];
}

const LOCKABLE = { what: 'tracked file', hint: 'if a teammate has added it, get it with `s3lfs pull`' };

/** Of lockable files, those that are out of date are refused, unless `force` is set. Of others, that is a warning. */
export async function lock(
  context: Context,
  { paths, force }: { paths: string[]; force?: boolean },
): Promise<LockResult> {
  const { git } = context;
  if (paths.length === 0) throw misuse('nothing to lock', 'give a PATH');
  await catchUpWithLfs(context);
  return inLockStore(context, async (session, remote, entries) => {
    // The command fails early if git does not know who this is.
    newLock(session);
    const tracked = await trackedPaths(git, entries);
    const known = new Set(tracked);
    const selectors = await toLockSelectors(session, paths, tracked);
    const selected = [...new Set(selectors.flatMap((selector) => filesToLock(session, selector, known)))];
    const outcomes = await withLocks(remote, async (locks) => {
      await locks.store.requireSupport();
      const spelt = await asAlreadyLocked(locks, selected, known);
      return takeLocks(locks, entries, spelt, { force, fetch: () => fetchQuietly(session) });
    });
    const [locked, failures]: [string[], Failure[]] = [[], []];
    for (const [path, outcome] of outcomes) {
      if (outcome instanceof Error) failures.push(toFailure(path, outcome));
      else if (isHeldHere(session, outcome)) locked.push(path);
      else failures.push(toFailure(path, lockedBy(git, outcome)));
    }
    const absent = locked.filter((path) => !known.has(path) && !existsSync(join(git.root, path)));
    session.warn(
      absent,
      'locked these names, although there is no such file here',
      `${LOCKABLE.hint}; for a slip, run \`s3lfs unlock PATH\``,
    );
    const unguarded = locked.filter(
      (path) => !mayHaveLockable(session) && !entries.has(path) && !isLikelyLocked(git.root, path),
    );
    const message =
      "these look like code, so a teammate's push heeds these locks only once their clone has seen one";
    session.note(unguarded, message, 'to have every push checked, set `lockable` in .s3lfsconfig');
    return { locked: locked.sort(compareText), failures };
  });
}

/** Any path can be locked by its name. A folder or a glob takes the tracked files, but for their sidecars. */
function filesToLock({ git, sidecars }: WorkTree, selector: Selector, tracked: Set<string>): string[] {
  const { path, patterns } = selector;
  if (!patterns && tracked.has(path)) return [path];
  const all = [...tracked].filter((each) => selector.matches(each) && !isOwnPath(each));
  const files = all.filter((each) => sidecars.ownerOf(each) === undefined);
  if (all.length > 0) return files.length > 0 ? files : all;
  const problem = new PathGuard(git).problem(path);
  if (patterns || path === '' || ifPossible(() => lstatIfExists(join(git.root, path)))?.isDirectory())
    throw misuse(`${selector.argument} matches no ${LOCKABLE.what}`, LOCKABLE.hint);
  if (problem)
    throw misuse(`${selector.argument} cannot be locked: ${problem.message}`, 'name a file of the work tree');
  return [path];
}

/** Reads PATH arguments in whatever letter case they were typed. */
async function toLockSelectors(workTree: WorkTree, paths: string[], known: string[]): Promise<Selector[]> {
  const selectors = await toSelectors(workTree, paths, known, anySpelling(workTree.git, known));
  for (const selector of selectors)
    if (selector.patterns)
      selector.matches = await patternList(
        selector.patterns.map((each) => `/${each}`),
        ANY_CASE,
      );
  return selectors;
}

export interface UnlockOptions {
  paths?: string[];
  /** Every lock of yours. */
  all?: boolean;
  /** Also other people's, and those of lockable files with edits that are not pushed. */
  force?: boolean;
}

export async function unlock(
  context: Context,
  { paths = [], all, force }: UnlockOptions,
): Promise<UnlockResult> {
  const { git } = context;
  if (paths.length === 0 && !all) throw misuse('nothing to unlock', 'give a PATH, or use --all');
  return inLockStore(context, (session, remote, entries) =>
    withLocks(remote, async (locks) => {
      const named = await selectLocks(session, locks, paths, await trackedPaths(git, entries));
      const selected = named.filter((held) => !all || isMine(git, held));
      const errors = await releaseLocks(context, locks, selected, force);
      const released = selected.filter((held) => !errors.has(held)).sort(byPath);
      return {
        unlocked: pathsOf(released),
        broken: released.flatMap((held) => (isMine(git, held) ? [] : describeLock(git, held))),
        failures: Array.from(errors, ([{ path }, error]) => toFailure(path, error)),
      };
    }),
  );
}

/**
 * The locks that PATH arguments name in this branch's scope, and one's own in any other. If each is a tracked file that has
 * one here, no other lock is read.
 */
async function selectLocks(
  workTree: WorkTree,
  locks: CloneLocks,
  paths: string[],
  tracked: string[],
): Promise<Lock[]> {
  const files = new Set(tracked);
  const named = [...new Set(pathsOf(await toLockSelectors(workTree, paths, tracked)))];
  const here = named.length > 0 && named.every((path) => files.has(path)) ? await locks.list(named) : [];
  if (here.length > 0 && here.length === named.length) return here;

  const all = (await locks.list()).filter(
    (held) => held.branch === locks.branch || isMine(workTree.git, held),
  );
  const owners = groupBy(all, ({ path }) => path.normalize());
  // A locked file may have been removed or renamed since.
  const known = [...new Set([...tracked, ...pathsOf(all)])];
  const selected = selectFrom(known, await toLockSelectors(workTree, paths, known), LOCKABLE).flatMap(
    (path) => {
      const held = owners.get(path.normalize()) ?? owners.get(locks.store.keyOf(path, locks.branch)) ?? [];
      const own = held.filter(({ branch }) => branch === locks.branch);
      return (paths.length > 0 && own.length > 0 ? own : held).map((lock) => ({ ...lock, path }));
    },
  );
  return distinct(selected, nameOf);
}

export async function listLocks(context: Context): Promise<HeldLock[]> {
  const locks = await inLockStore(context, (_, remote) => fetchLocks(remote), []);
  return locks.map((held) => describeLock(context.git, held));
}

/** It fetches, unless no file is lockable. */
export function listAwaitingMerge(context: Context): Promise<UnmergedFile[]> {
  return inLockStore(
    context,
    async (session, remote) => {
      if (!mayHaveLockable(session)) return [];
      await fetchQuietly(session);
      return listUnmerged(remote);
    },
    [],
  );
}

async function inLockStore<T>(
  context: Context,
  work: (session: Session, remote: RemoteStore, entries: Entries) => Promise<T>,
  scope?: string[],
): Promise<T> {
  const manifest = await findManifest(context.git, scope);
  const header = manifest?.header ?? (await findLockHeader(context.git));
  if (!header) throw noManifest();
  return inTeamStore(context, header, (session, remote) =>
    work(session, remote, manifest?.entries ?? new Map<string, Entry>()),
  );
}
