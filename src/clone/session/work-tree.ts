import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { Engine } from '../../engine/engine.js';
import { Progress } from '../../engine/progress.js';
import { Scheduler } from '../../engine/scheduler.js';
import { Git } from '../../git/git.js';
import { Cache } from '../../local/cache.js';
import { cloneFile, workTreeFile } from '../../local/files.js';
import { PurgedHere } from '../../local/purged-here.js';
import { SeenLocks } from '../../local/seen-locks.js';
import { Snapshots } from '../../local/snapshots.js';
import { State } from '../../local/state.js';
import type { Header } from '../../manifest/header.js';
import { once } from '../../support/async.js';
import { groupBy, pathsOf } from '../../support/collections.js';
import { hasCode, toError } from '../../support/errors.js';
import { withLock } from '../../support/lock.js';
import { openToGroup } from '../../support/sharing.js';
import { GiB } from '../../support/units.js';
import { ANY_CASE, loadFilter, patternList, type Filter } from '../../worktree/filter.js';
import { Sidecars } from '../../worktree/sidecars.js';
import { loadSettings } from '../settings/load-settings.js';
import { LockScopes } from '../settings/lock-scopes.js';
import type { Settings } from '../settings/settings.js';
import type { Context } from './context.js';
import { emitWarning, type Listener, type Phase } from './events.js';

const DEFAULT_CACHE_SIZE = 10 * GiB;

/** A work tree and its clone's local stores, as one operation sees them. It opens no bucket. */
export class WorkTree {
  readonly git: Git;
  readonly cwd: string;
  readonly settings: Settings;
  readonly scheduler: Scheduler;
  readonly state: State;
  /**
   * For a command that only looks: whether the manifest has changed since it was read. A base that was deduced from
   * the old one could make an edit look out of date.
   */
  isOvertaken?: () => boolean;
  readonly cache: Cache;
  readonly snapshots: Snapshots;
  readonly seenLocks: SeenLocks;
  readonly purgedHere: PurgedHere;
  readonly filter = once(() => loadFilter(this.git, this.settings));
  readonly sidecars: Sidecars;
  /** What the setting `lockable` names. `findLockable` also knows Git LFS's attribute. */
  readonly lockablePatterns = once(async (): Promise<Filter> => {
    const { lockable = [] } = this.settings;
    return lockable.length > 0 ? patternList(lockable, ANY_CASE) : () => false;
  });
  readonly lockScopes = once(() => LockScopes.load(this.git, this.settings));
  readonly progress = { hash: new Progress(), upload: new Progress(), download: new Progress() };
  readonly onEvent: Listener['onEvent'];
  /** What must be done once, however the operation ends. A failure is of no consequence. */
  readonly finalizers = new Set<(workTree: WorkTree) => Promise<void>>();

  /** `header` is one source of the settings. */
  protected constructor(
    { git, cwd, origin = git, settings = {}, onEvent }: Context,
    header: Partial<Header>,
  ) {
    [this.git, this.cwd, this.onEvent] = [git, cwd, onEvent];
    if (git.isShared) for (const folder of [workTreeFile(git), cloneFile(git)]) openToGroup(folder);
    this.settings = loadSettings(origin, header, settings, (message) => emitWarning(this, message));
    this.sidecars = new Sidecars(this.settings.sidecars);
    this.scheduler = new Scheduler(new Engine(this.settings));
    this.state = new State(git);
    if (this.state.isUnreadable) {
      const message = `cannot read ${workTreeFile(git)}, so an edit looks like a conflict`;
      emitWarning(this, message, 'check the permissions of that folder and its files');
    }
    const { cacheDir, cacheSize = DEFAULT_CACHE_SIZE } = this.settings;
    const shared = cacheDir && resolve(git.root, cacheDir.replace(/^~(?=$|[/\\])/, homedir), 's3lfs-cache');
    this.cache = new Cache(shared ?? cloneFile(git, 'cache'), cacheSize, shared !== undefined);
    this.snapshots = new Snapshots(git);
    this.purgedHere = new PurgedHere(cloneFile(git, 'purged'));
    this.seenLocks = new SeenLocks(git);
  }

  /** Says what holds for `paths`, if there are any. `origins` has the old path of those that have moved. */
  note(
    paths: Iterable<string>,
    message: string,
    hint?: string,
    origins?: Map<string, string | undefined>,
  ): void {
    const all = [...new Set(paths)];
    const moved = origins && { origins: all.map((path) => origins.get(path)) };
    if (all.length > 0) this.onEvent?.({ type: 'note', message, paths: all, ...moved, hint });
  }

  warn(paths: Iterable<string>, message: string, hint?: string): void {
    emitWarning(this, message, hint, [...new Set(paths)]);
  }

  /** One warning for all the paths that have the same message. */
  warnEach(items: { path: string; message: string; hint?: string }[]): void {
    for (const [message, group] of groupBy(items, (item) => item.message))
      this.warn(pathsOf(group), message, group[0].hint);
  }

  /** Runs `work` while no other command changes this work tree's manifest, ignore block or state. */
  locked<T>(work: () => T | Promise<T>): Promise<T> {
    return withLock(workTreeFile(this.git), () => {
      if (this.isOvertaken?.()) this.state.discard();
      return work();
    });
  }

  /** Saves what has been learnt of the files, if that can be done. It can be learnt again. */
  async saveState(): Promise<void> {
    try {
      if (this.state.changed) await this.locked(() => this.state.save());
    } catch (error) {
      if (!hasCode(toError(error), 'file-system', 'disk-full')) throw error;
    }
  }

  protected reportProgress(): void {
    const { hash, upload, download } = this.progress;
    const hashing = hash.done < hash.total && upload.done + download.done === 0;
    const phase: Phase = hashing ? 'hash' : download.total > 0 ? 'download' : 'upload';
    const { done, total } = this.progress[phase];
    if (total > 0) this.onEvent?.({ type: 'progress', phase, doneBytes: done, totalBytes: total });
  }

  protected async close(): Promise<void> {
    this.scheduler.stop();
    await this.scheduler.engine.close();
    for (const finalize of this.finalizers) await finalize(this).catch(() => undefined);
    await this.saveState().catch(() => undefined);
    this.onEvent?.({ type: 'metrics', metrics: this.scheduler.engine.metrics() });
  }
}
