import { realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { Engine } from '../../engine/engine.js';
import { Progress } from '../../engine/progress.js';
import { Scheduler } from '../../engine/scheduler.js';
import { Git } from '../../git/git.js';
import { quoteIfNeeded } from '../../git/shell.js';
import { Cache } from '../../local/cache.js';
import { PurgedHere } from '../../local/purged-here.js';
import { SeenLocks } from '../../local/seen-locks.js';
import { Snapshots } from '../../local/snapshots.js';
import { State } from '../../local/state.js';
import type { Header } from '../../manifest/header.js';
import { readManifest } from '../../manifest/manifest-file.js';
import type { Manifest } from '../../manifest/manifest.js';
import type { Store } from '../../store/content.js';
import { storeOf } from '../../store/layouts.js';
import type { PackedContext } from '../../store/packed/context.js';
import { packedParts } from '../../store/packed/layout.js';
import { once } from '../../support/async.js';
import { getOrSet, sum } from '../../support/collections.js';
import { hasCode, interrupted, toError } from '../../support/errors.js';
import { withLock } from '../../support/lock.js';
import { openToGroup } from '../../support/sharing.js';
import { GiB } from '../../support/units.js';
import { type Filter, loadFilter, patternList } from '../../worktree/filter.js';
import type { Place } from '../../worktree/selector.js';
import { loadSettings } from '../settings/load-settings.js';
import type { Settings } from '../settings/settings.js';
import type { Follow } from '../settings/store-moves.js';
import { followMoves, type Others } from '../settings/store-moves.js';
import type { Emit, Phase, RepositoryEvent } from './events.js';
import { openBucket, type OpenBucket } from './open-bucket.js';

export interface RepositoryOptions {
  /** These beat every other source of settings, as flags do. */
  settings?: Settings;
  onEvent?: (event: RepositoryEvent) => void;
  /** Stops a running operation, which keeps what it has finished and fails with the code `interrupted`. */
  signal?: AbortSignal;
}

export interface Context extends RepositoryOptions {
  git: Git;
  /** The folder that relative paths start from. */
  cwd: string;
  /** The repository that has the settings and the history, if the files go elsewhere. */
  origin?: Git;
  /** Set for what teammates will read, where a move of the store that only this clone knows does not count. */
  forOthers?: Others;
}

export async function openContext(
  folder: string,
  options: RepositoryOptions,
  mayBeBare = false,
): Promise<Context> {
  const cwd = realpathSync.native(folder);
  return { ...options, cwd, git: await Git.open(cwd, { mayBeBare }) };
}

/** Runs `work` in a session for the work tree's manifest. */
export async function withManifest<T>(
  context: Context,
  work: (session: Session, manifest: Manifest) => Promise<T>,
  scope?: string[],
): Promise<T> {
  const manifest = await readManifest(context.git, scope);
  return Session.run(context, manifest.header, (session) => work(session, manifest));
}

export function snapshotsOf(git: Git): Snapshots {
  return new Snapshots(join(git.commonDir, 's3lfs', 'pending'));
}

const DEFAULT_CACHE_SIZE = 10 * GiB;
const PROGRESS_INTERVAL_MS = 100;

class StoreMoved extends Error {}

function movesFor({ git, origin = git, forOthers }: Context, header: Partial<Header>): Promise<Follow> {
  return followMoves(origin, header, forOthers);
}

function followed({ bucket, prefix = '', ...rest }: Partial<Header>, follow: Follow): Partial<Header> {
  return bucket === undefined ? rest : follow({ bucket, prefix, ...rest });
}

/** What one operation works with. */
export class Session {
  readonly git: Git;
  readonly place: Place;
  /** What s3lfs keeps for this work tree, and for the whole repository. */
  readonly folders: { own: string; shared: string };
  readonly settings: Settings;
  readonly scheduler: Scheduler;
  readonly state: State;
  readonly cache: Cache;
  readonly snapshots: Snapshots;
  readonly filter = once(() => loadFilter(this.git, this.settings));
  readonly seenLocks: SeenLocks;
  readonly purgedHere: PurgedHere;
  /** Which assets are read-only until they are locked. */
  readonly lockable = once(async (): Promise<Filter> => {
    const { lockable = [] } = this.settings;
    return lockable.length > 0 ? patternList(lockable) : () => false;
  });
  readonly progress = { hash: new Progress(), upload: new Progress(), download: new Progress() };
  readonly emit: Emit;
  /** What must be done once, however the operation ends. A failure is of no consequence. */
  readonly chores = new Set<(session: Session) => Promise<void>>();
  private readonly buckets = new Map<string, OpenBucket>();

  private constructor(
    private readonly context: Context,
    private readonly named: Partial<Header>,
    readonly follow: Follow,
  ) {
    const { git, cwd, origin = git, settings = {}, onEvent } = context;
    const header = followed(named, follow);
    this.git = git;
    this.place = { git, cwd };
    this.folders = { own: join(git.gitDir, 's3lfs'), shared: join(git.commonDir, 's3lfs') };
    this.emit = (event) => onEvent?.(event);
    if (git.isShared) for (const folder of Object.values(this.folders)) openToGroup(folder);
    this.settings = loadSettings(origin, header, settings, (message) =>
      this.emit({ type: 'warning', message }),
    );
    this.scheduler = new Scheduler(new Engine(this.settings));
    this.state = new State(this.folders.own);
    if (this.state.isUnreadable) {
      const message = `cannot read ${this.folders.own}, so an edit looks like a conflict`;
      this.emit({ type: 'warning', message, hint: 'check the permissions of that folder and its files' });
    }
    const { cacheDir, cacheSize = DEFAULT_CACHE_SIZE } = this.settings;
    const shared = cacheDir && resolve(git.root, cacheDir.replace(/^~(?=$|[/\\])/, homedir), 's3lfs-cache');
    this.cache = new Cache(shared ?? join(this.folders.shared, 'cache'), cacheSize, shared !== undefined);
    this.snapshots = snapshotsOf(git);
    this.purgedHere = new PurgedHere(this.folders.shared);
    this.seenLocks = new SeenLocks(this.folders.shared);
  }

  /** Runs `operation`. However it ends, its threads are stopped and what it learnt is saved. */
  static async run<T>(
    context: Context,
    header: Partial<Header>,
    operation: (session: Session) => Promise<T>,
  ): Promise<T> {
    const session = new Session(context, header, await movesFor(context, header));
    const interrupt = () => session.scheduler.stop(interrupted());
    const ticker = setInterval(() => session.reportProgress(), PROGRESS_INTERVAL_MS).unref();
    context.signal?.addEventListener('abort', interrupt);
    if (context.signal?.aborted) interrupt();
    try {
      session.scheduler.signal.throwIfAborted();
      return await operation(session);
    } catch (error) {
      if (!(error instanceof StoreMoved))
        // Ctrl-C also ends any git command that was running.
        throw toError(context.signal?.aborted ? session.scheduler.signal.reason : error);
    } finally {
      clearInterval(ticker);
      context.signal?.removeEventListener('abort', interrupt);
      await session.close();
    }
    return Session.run(context, header, operation);
  }

  /** Whether git has since learnt of a move of the store. */
  async hasStoreMoved(): Promise<boolean> {
    const [then, now] = [this.follow, await movesFor(this.context, this.named)].map((follow) =>
      JSON.stringify(followed(this.named, follow)),
    );
    return then !== now;
  }

  /** For an operation that has fetched, and has changed nothing yet. If the store has moved, it starts again there. */
  async noticeMoves(): Promise<void> {
    if (await this.hasStoreMoved()) throw new StoreMoved();
  }

  /** What has been transferred so far, and what needed no transfer. */
  traffic(direction: 'upload' | 'download'): { reusedBytes: number; transferredBytes: number } {
    const moved = direction === 'upload' ? 'sent' : 'received';
    const transferredBytes = sum(this.buckets.values(), ({ bucket }) => bucket.moved[moved]);
    return { reusedBytes: this.progress[direction].reused, transferredBytes };
  }

  /** Reports what holds for `paths`, if there are any. */
  tell(type: 'warning' | 'note', paths: string[], message: string, hint?: string): void {
    if (paths.length > 0) this.emit({ type, message, paths, hint });
  }

  /** The same for a note of `paths` of which some have moved. `moves` gives the old path of those. */
  tellOfMoves(paths: string[], moves: Map<string, string | undefined>, message: string, hint?: string): void {
    const origins = paths.map((path) => moves.get(path));
    if (paths.length > 0) this.emit({ type: 'note', message, paths, origins, hint });
  }

  /** Runs `work` while no other command changes this work tree's manifest, ignore block or state. */
  locked<T>(work: () => T | Promise<T>): Promise<T> {
    return withLock(this.folders.own, work);
  }

  /** Saves what has been learnt of the files, if that can be done. It can be learnt again. */
  async saveState(): Promise<void> {
    try {
      if (this.state.changed) await this.locked(() => this.state.save());
    } catch (error) {
      if (!hasCode(toError(error), 'file-system', 'disk-full')) throw error;
    }
  }

  openBucket(named: Header): OpenBucket {
    const header = this.follow(named);
    return getOrSet(this.buckets, JSON.stringify(header), () => openBucket(this, header));
  }

  /** What the packed layout works with, which includes all that the plain layout does. */
  openParts(header: Header, direction: 'upload' | 'download'): PackedContext {
    const { bucket, prefix, movedFrom } = this.follow(header);
    const copy = `s3lfs copy ${[bucket, prefix].map(quoteIfNeeded).join(' ')}`;
    const missingHint =
      movedFrom && `if it went to a store that this one was copied from, \`${copy}\` brings it over`;
    return { ...this.partsOf(this.openBucket(header), direction), missingHint };
  }

  partsOf({ bucket, folder }: OpenBucket, direction: 'upload' | 'download'): PackedContext {
    const { compression = 'auto', allowPurged: allowsPurged } = this.settings;
    return packedParts(
      {
        scheduler: bucket.requester.scheduler,
        bucket,
        progress: this.progress[direction],
        compression,
        allowsPurged,
      },
      folder,
    );
  }

  openStore(header: Header, direction: 'upload' | 'download'): Store {
    return storeOf(this.openParts(header, direction));
  }

  private reportProgress(): void {
    const { hash, upload, download } = this.progress;
    const hashing = hash.done < hash.total && upload.done + download.done === 0;
    const phase: Phase = hashing ? 'hash' : download.total > 0 ? 'download' : 'upload';
    const { done, total } = this.progress[phase];
    if (total > 0) this.emit({ type: 'progress', phase, doneBytes: done, totalBytes: total });
  }

  private async close(): Promise<void> {
    this.scheduler.stop();
    await this.scheduler.engine.close();
    for (const chore of this.chores) await chore(this).catch(() => undefined);
    await this.saveState().catch(() => undefined);
    this.emit({ type: 'metrics', metrics: this.scheduler.engine.metrics() });
  }
}
