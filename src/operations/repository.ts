import { whileStaging } from '../clone/entries/staging.js';
import type { TrackOptions } from '../clone/entries/track-plan.js';
import type { TrackResult } from '../clone/entries/tracker.js';
import type { CheckoutResult } from '../clone/files/replace.js';
import type { SyncOptions } from '../clone/files/sync-plan.js';
import type { SyncResult } from '../clone/files/sync.js';
import type { FileDifference } from '../clone/history/git-differences.js';
import { catchUpWithLfs } from '../clone/lfs/hooks.js';
import type { UnmergedFile } from '../clone/locks/unmerged.js';
import type { PushResult } from '../clone/remote/ensure-uploaded.js';
import type { HeldLock } from '../clone/remote/lock-owners.js';
import type { InitOptions } from '../clone/remote/new-store.js';
import { openContext, type Context, type RepositoryOptions } from '../clone/session/context.js';
import type { GitOptions } from '../git/attached.js';
import { ownPublicKey } from '../local/identity.js';
import type { Difference } from '../manifest/compare.js';
import type { Member } from '../store/index.js';
import { toError } from '../support/errors.js';
import { checkout, type CheckoutOptions } from './assets/checkout.js';
import { get, type GetOptions, type GetResult } from './assets/get.js';
import { list, type ListedAsset } from './assets/list.js';
import { move, type MoveResult } from './assets/move.js';
import { push, type PushOptions } from './assets/push.js';
import { remove, type RemoveOptions, type RemoveResult } from './assets/remove.js';
import { status, type StatusOptions, type StatusResult } from './assets/status.js';
import { sync } from './assets/sync.js';
import { track } from './assets/track.js';
import {
  migrate,
  shard,
  upgrade,
  type ConvertResult,
  type UpgradeOptions,
  type UpgradeResult,
} from './convert/convert.js';
import {
  migrateFromLfs,
  type MigrateFromLfsOptions,
  type MigrateFromLfsResult,
} from './convert/migrate-from-lfs.js';
import { copy, type CopyOptions, type CopyResult } from './copy/copy.js';
import { cache, type CacheResult } from './disk/cache.js';
import { evict, type EvictResult } from './disk/evict.js';
import { sparse, type SparseResult } from './disk/sparse.js';
import type { MigrateFromDvcOptions, MigrateFromDvcResult } from './dvc/migrate-from-dvc.js';
import { cat, type CatOptions } from './history/cat.js';
import { diff, diffAll, type DiffOptions } from './history/diff.js';
import type { VersionOptions } from './history/find-version.js';
import { log, type LoggedVersion, type LogOptions } from './history/log.js';
import { openAsset, type OpenAsset } from './history/open-asset.js';
import { addKey, listKeys, removeKey, type KeysResult } from './keys/keys.js';
import { lfsImport, type LfsImportOptions, type LfsImportResult } from './lfs/import.js';
import { lfsInit, type LfsInitResult } from './lfs/init.js';
import {
  listAwaitingMerge,
  listLocks,
  lock,
  unlock,
  type LockResult,
  type UnlockOptions,
  type UnlockResult,
} from './locks/locks.js';
import { init, type InitResult } from './setup/init.js';
import { install, uninstall, type InstallResult } from './setup/install.js';
import { cleanup, type CleanupOptions, type CleanupResult } from './upkeep/cleanup.js';
import { doctor } from './upkeep/doctor.js';
import type { Finding } from './upkeep/probe-bucket.js';
import { purgeFiles, type PurgeOptions, type PurgeResult } from './upkeep/purge.js';
import { usage, type UsageResult } from './upkeep/usage.js';
import { verify, type VerifyOptions, type VerifyResult } from './upkeep/verify.js';
import { add, type AddResult } from './work/add.js';
import { commit, type CommitOptions, type CommitResult } from './work/commit.js';
import { popStash } from './work/pop-stash.js';
import { pull, type PullOptions } from './work/pull.js';
import { restoreFiles, type RestoreOptions, type RestoreResult } from './work/restore.js';
import { rm, type RmResult } from './work/rm.js';
import { listStashes, stash, type Stash, type StashOptions, type StashResult } from './work/stash.js';

/**
 * A git work tree with s3lfs assets. Each method does what the command of the same name does.
 *
 * Paths that you pass are files, folders or globs, relative to the folder that was opened. Paths in results
 * are from the root of the work tree. A method rejects with an `S3lfsError` when it cannot run at all, and
 * lists the paths that it could not deal with in its result's `failures`.
 */
export class Repository {
  readonly #context: Context;

  private constructor(context: Context) {
    this.#context = context;
  }

  /** Opens the work tree that holds `folder`. */
  static async open(folder = '.', options: RepositoryOptions = {}): Promise<Repository> {
    return new Repository(await openContext(folder, options).catch(rethrow));
  }

  /** Downloads files from the git repository at `url`, and leaves no clone behind. */
  static get(url: string, options: GetOptions & RepositoryOptions): Promise<GetResult> {
    return get(url, options).catch(rethrow);
  }

  get root(): string {
    return this.#context.git.root;
  }

  init(options: InitOptions): Promise<InitResult> {
    return this.#run(init, options);
  }

  track(options: TrackOptions): Promise<TrackResult> {
    return this.#run(track, options);
  }

  checkout(options: CheckoutOptions): Promise<CheckoutResult> {
    return this.#run(checkout, options);
  }

  list(options: { paths?: string[]; revision?: string } = {}): Promise<ListedAsset[]> {
    return this.#run(list, options);
  }

  status(options: StatusOptions = {}): Promise<StatusResult> {
    return this.#run(status, options);
  }

  remove(options: RemoveOptions): Promise<RemoveResult> {
    return this.#run(remove, options);
  }

  install(options: { lfs?: boolean } = {}): Promise<InstallResult> {
    return this.#run(install, options);
  }

  uninstall(): Promise<void> {
    return this.#run(uninstall, undefined);
  }

  sync(options: SyncOptions = {}): Promise<SyncResult> {
    return this.#run(sync, options);
  }

  push(options: PushOptions = {}): Promise<PushResult> {
    return this.#run(push, options);
  }

  commit(options: CommitOptions): Promise<CommitResult> {
    return this.#stage(commit, options);
  }

  add(options: { paths: string[] }): Promise<AddResult> {
    return this.#stage(add, options);
  }

  restore(options: RestoreOptions): Promise<RestoreResult> {
    return this.#stage(restoreFiles, options);
  }

  rm(options: { paths: string[]; force?: boolean }): Promise<RmResult> {
    return this.#stage(rm, options);
  }

  stash(options: StashOptions = {}): Promise<StashResult> {
    return this.#stage(stash, options);
  }

  stashPop(options: { name?: string } & GitOptions = {}): Promise<StashResult> {
    return this.#stage(popStash, options);
  }

  stashList(): Promise<Stash[]> {
    return this.#run(listStashes, undefined);
  }

  pull(options: PullOptions = {}): Promise<SyncResult> {
    return this.#stage(pull, options);
  }

  log(options: LogOptions = {}): Promise<LoggedVersion[]> {
    return this.#run(log, options);
  }

  diff(options: DiffOptions = {}): Promise<Difference[]> {
    return this.#run(diff, options);
  }

  /** Gives `diff`'s result as `differences`, and as `files`, the same with git's own files. */
  diffAll(options: DiffOptions = {}): Promise<{ differences: Difference[]; files: FileDifference[] }> {
    return this.#run(diffAll, options);
  }

  cat(options: CatOptions): Promise<void> {
    return this.#run(cat, options);
  }

  /** Opens a version to read at any offset, with no checkout. Close it when you are done. */
  openAsset(options: VersionOptions): Promise<OpenAsset> {
    return this.#run(openAsset, options);
  }

  move(options: { from: string; to: string }): Promise<MoveResult> {
    return this.#stage(move, options);
  }

  sparse(): Promise<SparseResult> {
    return this.#run(sparse, undefined);
  }

  evict(options: { paths: string[] }): Promise<EvictResult> {
    return this.#run(evict, options);
  }

  cache(options: { prune?: boolean } = {}): Promise<CacheResult> {
    return this.#run(cache, options);
  }

  verify(options: VerifyOptions = {}): Promise<VerifyResult> {
    return this.#run(verify, options);
  }

  /** Without `confirm`, it only plans. */
  cleanup(options: CleanupOptions = {}): Promise<CleanupResult> {
    return this.#run(cleanup, options);
  }

  /** Without `confirm`, it only plans. */
  purge(options: PurgeOptions): Promise<PurgeResult> {
    return this.#run(purgeFiles, options);
  }

  copy(options: CopyOptions): Promise<CopyResult> {
    return this.#run(copy, options);
  }

  usage(options: { paths?: string[] } = {}): Promise<UsageResult> {
    return this.#run(usage, options);
  }

  doctor(): Promise<{ findings: Finding[] }> {
    return this.#run(doctor, undefined);
  }

  lock(options: { paths: string[]; force?: boolean }): Promise<LockResult> {
    return this.#run(lock, options);
  }

  unlock(options: UnlockOptions): Promise<UnlockResult> {
    return this.#run(unlock, options);
  }

  locks(): Promise<HeldLock[]> {
    return this.#run(listLocks, undefined);
  }

  /** The lockable files that are held until a branch merges. It fetches. */
  awaitingMerge(): Promise<UnmergedFile[]> {
    return this.#run(listAwaitingMerge, undefined);
  }

  shard(options: { undo?: boolean } = {}): Promise<ConvertResult> {
    return this.#run(shard, options);
  }

  migrate(): Promise<ConvertResult> {
    return this.#run(migrate, undefined);
  }

  /** This user's public key for encrypted stores, which is made on first use. */
  static publicKey(): Promise<string> {
    return ownPublicKey().catch(rethrow);
  }

  listKeys(): Promise<KeysResult> {
    return this.#run(listKeys, undefined);
  }

  addKey(member: Member): Promise<KeysResult> {
    return this.#run(addKey, member);
  }

  removeKey(options: { name: string }): Promise<KeysResult> {
    return this.#run(removeKey, options);
  }

  upgrade(options: UpgradeOptions = {}): Promise<UpgradeResult> {
    return this.#run(upgrade, options);
  }

  migrateFromLfs(options: MigrateFromLfsOptions): Promise<MigrateFromLfsResult> {
    return this.#run(migrateFromLfs, options);
  }

  migrateFromDvc(options: MigrateFromDvcOptions): Promise<MigrateFromDvcResult> {
    return this.#run(
      async (context) => (await import('./dvc/migrate-from-dvc.js')).migrateFromDvc(context, options),
      undefined,
    );
  }

  lfsInit(options: InitOptions): Promise<LfsInitResult> {
    return this.#run(lfsInit, options);
  }

  lfsImport(options: LfsImportOptions = {}): Promise<LfsImportResult> {
    return this.#run(lfsImport, options);
  }

  /** For the commands that change what is staged, which take turns. */
  #stage<O, R>(operation: (context: Context, options: O) => Promise<R>, options: O): Promise<R> {
    const staging = async (context: Context) => {
      await catchUpWithLfs(context);
      return whileStaging(context, () => operation(context, options));
    };
    return this.#run(staging, options);
  }

  async #run<O, R>(operation: (context: Context, options: O) => Promise<R>, options: O): Promise<R> {
    try {
      return await operation(this.#context, options);
    } catch (error) {
      throw toError(error);
    }
  }
}

function rethrow(error: unknown): never {
  throw toError(error);
}
