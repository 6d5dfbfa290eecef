import { Git } from '../../git/git.js';
import { usesLfsServer } from '../../git/lfs/server-url.js';
import { cloneFile } from '../../local/files.js';
import { readJsonList, writeJsonList } from '../../local/notes.js';
import type { Header } from '../../manifest/header.js';
import { findManifest } from '../../manifest/manifest-file.js';
import { isSameLock, toLock, type Lock, type LockName, type Locks } from '../../store/index.js';
import { forEachLimited } from '../../support/async.js';
import { hasCode, ifPossible, interrupted, S3lfsError, toError } from '../../support/errors.js';
import { withCommandLock } from '../session/command-lock.js';
import type { Context } from '../session/context.js';
import { emitWarning, toFailure, type Failure } from '../session/events.js';
import { isForLfsOnly } from '../session/hook-check.js';
import { RemoteStore } from '../session/remote-store.js';
import { Session } from '../session/session.js';
import { WorkTree } from '../session/work-tree.js';
import { lfsHeader, requireAccepted } from '../settings/lfs-store.js';
import { beforePrivateMove } from '../settings/store-moves.js';
import { isHeldHere, isMine, lockedBy, newLock } from './lock-owners.js';

/** Runs `work` in a session for the store that teammates take their locks in, whatever move this clone is trying out. */
export async function inTeamStore<T>(
  context: Context,
  named: Header,
  work: (session: Session, remote: RemoteStore) => Promise<T>,
): Promise<T> {
  const header = await beforePrivateMove(context.git, named);
  return Session.run({ ...context, forOthers: {} }, header, (session) => {
    const remote = session.remote(header);
    // Nobody has typed a command that trusts this repository's store.
    if (isForLfsOnly(context.git)) requireAccepted(context.git, remote.header, session.settings);
    return work(session, remote);
  });
}

/** The store of the work tree's locks, if it has one. With Git LFS, a commit need have no manifest. */
export async function findLockHeader(git: Git): Promise<Header | undefined> {
  const own = git.isBare ? undefined : (await findManifest(git, []))?.header;
  return own ?? ((await usesLfsServer(git)) ? lfsHeader(git) : undefined);
}

/** Names another scope than that of the branch that is checked out. */
type Scope = Pick<LockName, 'branch'>;

/** Runs `work` while no other command of this clone changes locks, or what the clone remembers of them. */
export async function withLocks<T>(
  remote: RemoteStore,
  work: (locks: CloneLocks) => Promise<T>,
  scope: Scope = {},
): Promise<T> {
  const { git, scheduler, onEvent, lockScopes } = remote.workTree;
  const context = { git, signal: scheduler.signal, onEvent };
  const branch = 'branch' in scope ? scope.branch : (await lockScopes()).current;
  return withCommandLock(context, cloneFile(git, 'locking'), async () => {
    const locks = new CloneLocks(remote, branch);
    await locks.releaseUnconfirmed();
    return work(locks);
  });
}

/** Every lock of every scope, or those of `paths` in one. */
export function fetchLocks(remote: RemoteStore, paths?: string[], scope?: Scope): Promise<Lock[]> {
  return withLocks(remote, (locks) => locks.list(paths), scope);
}

/** The bucket's locks, and this clone's memory of them, kept in step. A path means its lock in the scope `branch`. */
export class CloneLocks {
  readonly store: Locks;
  /** Holds the locks that a command is taking, until it has told the user that they have them. */
  private readonly note: string;
  private readonly workTree: WorkTree;

  constructor(
    readonly remote: RemoteStore,
    readonly branch: string | undefined,
  ) {
    [this.workTree, this.store] = [remote.workTree, remote.store().locks];
    this.note = remote.file('taking.json');
  }

  async list(paths?: string[]): Promise<Lock[]> {
    const locks = await this.store.list(paths, this.workTree.seenLocks.all(), this.branch);
    this.remember(locks, paths);
    return locks;
  }

  /**
   * Tries to lock `paths`, and gives the lock that each then has, or why it has none. `check` is shown the locks that
   * are held here, and gives the reasons to refuse any. However this ends, a new lock stays only if it is in the result.
   */
  async take(
    paths: string[],
    check?: (held: { path: string; isNew: boolean }[]) => Promise<Map<string, S3lfsError>>,
  ): Promise<Map<string, Lock | S3lfsError>> {
    const { workTree } = this;
    const own = { ...newLock(workTree), branch: this.branch };
    const unconfirmed = new Set(paths);
    const noteUnconfirmed = () => this.writeNote(Array.from(unconfirmed, (path) => ({ path, ...own })));
    noteUnconfirmed();
    try {
      const held = new Map<string, Lock>();
      const errors = await workTree.scheduler.each(paths, async (path) => {
        const lock = await this.store.take({ path, ...own });
        held.set(path, lock);
        if (!isSameLock(lock, { path, ...own })) unconfirmed.delete(path);
      });
      const here = [...held.values()].filter(
        (lock) => lock.clone === own.clone && isMine(workTree.git, lock),
      );
      const refusals = await check?.(here.map(({ path }) => ({ path, isNew: unconfirmed.has(path) })));
      workTree.scheduler.signal.throwIfAborted();
      for (const path of refusals?.keys() ?? []) held.delete(path);
      for (const path of held.keys()) unconfirmed.delete(path);
      const answered = paths.filter((path) => !errors.has(path));
      this.remember([...held.values()], answered);
      return new Map<string, Lock | S3lfsError>([...errors, ...(refusals ?? []), ...held]);
    } finally {
      noteUnconfirmed();
      await this.releaseUnconfirmed().catch(() => this.releaseAfterStop());
    }
  }

  /** Deletes those very locks, and gives the ones that failed. `before` runs first for each, and may refuse it. */
  async release(locks: Lock[], before?: (lock: Lock) => Promise<void>): Promise<Map<Lock, S3lfsError>> {
    const { scheduler, seenLocks } = this.workTree;
    const released: Lock[] = [];
    try {
      return await scheduler.each(locks, async (lock) => {
        await before?.(lock);
        await this.store.release(lock);
        released.push(lock);
      });
    } finally {
      seenLocks.update([], released);
    }
  }

  /** Gives back what a command took and never reported, as when it was killed. */
  async releaseUnconfirmed(): Promise<void> {
    const locks = this.readNote();
    if (locks.length === 0) return;
    const [error] = (await this.workTree.scheduler.each(locks, (lock) => this.store.release(lock))).values();
    if (error) throw error;
    this.writeNote([]);
  }

  /** A lock of this clone's that the bucket no longer has was broken. */
  private remember(locks: Lock[], paths?: string[]): void {
    const { workTree, branch } = this;
    const { seenLocks } = workTree;
    const isOwn = (lock: Lock) => isHeldHere(workTree, lock);
    const gone = seenLocks.update(
      locks,
      paths?.map((path) => ({ path, branch })),
    );
    seenLocks.updateBroken(gone.filter(isOwn), []);
    seenLocks.updateBroken([], locks.filter(isOwn));
  }

  private async releaseAfterStop(): Promise<void> {
    const rest = new Set(this.readNote());
    await forEachLimited([...rest], this.workTree.scheduler.workers, async (lock) => {
      if (!(await this.store.releaseAfterStop(lock))) throw interrupted();
      rest.delete(lock);
    }).catch(() => undefined);
    this.writeNote([...rest]);
  }

  private readNote(): Lock[] {
    return readJsonList(this.note).map((fields) => toLock(fields, ''));
  }

  private writeNote(locks: Lock[]): void {
    ifPossible(() => writeJsonList(this.note, locks));
  }
}

type Attempt = Scope & { isQuiet?: boolean };

/** Like `fetchLocks`. If the store cannot say, that is only a warning, or with `isQuiet`, not even that. */
export function tryFetchLocks(
  remote: RemoteStore,
  paths?: string[],
  attempt: Attempt = {},
): Promise<Lock[] | undefined> {
  return fetchLocks(remote, paths, attempt).catch((error: unknown) => {
    if (hasCode(error, 'interrupted')) throw error;
    if (!attempt.isQuiet)
      emitWarning(remote.workTree, `could not check for locks: ${toError(error).message}`);
    return undefined;
  });
}

/** Those of `paths` that someone else has locked. */
export async function lockedByOthers(
  remote: RemoteStore,
  paths: string[],
  attempt?: Attempt,
): Promise<Failure[]> {
  const { git } = remote.workTree;
  const locks = (paths.length > 0 ? await tryFetchLocks(remote, paths, attempt) : undefined) ?? [];
  return locks.filter((held) => !isMine(git, held)).map((held) => toFailure(held.path, lockedBy(git, held)));
}
