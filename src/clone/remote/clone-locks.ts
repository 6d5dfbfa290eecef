import { cloneFile } from '../../local/files.js';
import { readJsonList, writeJsonList } from '../../local/notes.js';
import type { Header } from '../../manifest/header.js';
import { isSameLock, type Lock, type Locks, toLock } from '../../store/index.js';
import { forEachLimited } from '../../support/async.js';
import { hasCode, ifPossible, interrupted, S3lfsError, toError } from '../../support/errors.js';
import { withCommandLock } from '../session/command-lock.js';
import type { Context } from '../session/context.js';
import { emitWarning, type Failure, toFailure } from '../session/events.js';
import { RemoteStore } from '../session/remote-store.js';
import { Session } from '../session/session.js';
import { WorkTree } from '../session/work-tree.js';
import { beforePrivateMove } from '../settings/store-moves.js';
import { isMine, lockedBy, newLock } from './lock-owners.js';

/** Runs `work` in a session for the store that teammates take their locks in, whatever move this clone is trying out. */
export async function inTeamStore<T>(
  context: Context,
  named: Header,
  work: (session: Session, remote: RemoteStore) => Promise<T>,
): Promise<T> {
  const header = await beforePrivateMove(context.git, named);
  return Session.run({ ...context, forOthers: {} }, header, (session) =>
    work(session, session.remote(header)),
  );
}

/** Runs `work` while no other command of this clone changes locks, or what the clone remembers of them. */
export function withLocks<T>(remote: RemoteStore, work: (locks: CloneLocks) => Promise<T>): Promise<T> {
  const { git, scheduler, onEvent } = remote.workTree;
  const context = { git, signal: scheduler.signal, onEvent };
  return withCommandLock(context, cloneFile(git, 'locking'), async () => {
    const locks = new CloneLocks(remote);
    await locks.releaseUnconfirmed();
    return work(locks);
  });
}

/** Every lock, or those of `paths`. */
export function fetchLocks(remote: RemoteStore, paths?: string[]): Promise<Lock[]> {
  return withLocks(remote, (locks) => locks.list(paths));
}

/** The bucket's locks, and this clone's memory of them, kept in step. */
export class CloneLocks {
  readonly store: Locks;
  /** Holds the locks that a command is taking, until it has told the user that they have them. */
  private readonly note: string;
  private readonly workTree: WorkTree;

  constructor(remote: RemoteStore) {
    [this.workTree, this.store] = [remote.workTree, remote.store().locks];
    this.note = remote.file('taking.json');
  }

  async list(paths?: string[]): Promise<Lock[]> {
    const { seenLocks } = this.workTree;
    const locks = await this.store.list(paths, seenLocks.list().values());
    seenLocks.update(locks, paths);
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
    const own = newLock(workTree);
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
      workTree.seenLocks.update([...held.values()], answered);
      return new Map<string, Lock | S3lfsError>([...errors, ...(refusals ?? []), ...held]);
    } finally {
      noteUnconfirmed();
      await this.releaseUnconfirmed().catch(() => this.releaseAfterStop());
    }
  }

  /** Deletes those very locks, and gives the ones that failed. `before` runs first for each, and may refuse it. */
  async release(locks: Lock[], before?: (lock: Lock) => Promise<void>): Promise<Map<Lock, S3lfsError>> {
    const { scheduler, seenLocks } = this.workTree;
    const released: string[] = [];
    try {
      return await scheduler.each(locks, async (lock) => {
        await before?.(lock);
        await this.store.release(lock);
        released.push(lock.path);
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

/** Like `fetchLocks`. If the store cannot say, that is only a warning. */
export function tryFetchLocks(remote: RemoteStore, paths?: string[]): Promise<Lock[] | undefined> {
  return fetchLocks(remote, paths).catch((error: unknown) => {
    if (hasCode(error, 'interrupted')) throw error;
    emitWarning(remote.workTree, `could not check for locks: ${toError(error).message}`);
    return undefined;
  });
}

/** Those of `paths` that someone else has locked. */
export async function lockedByOthers(remote: RemoteStore, paths: string[]): Promise<Failure[]> {
  const { git } = remote.workTree;
  const locks = (paths.length > 0 ? await tryFetchLocks(remote, paths) : undefined) ?? [];
  return locks.filter((held) => !isMine(git, held)).map((held) => toFailure(held.path, lockedBy(git, held)));
}
