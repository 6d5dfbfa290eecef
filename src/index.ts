// Everything exported here is kept working in every later release.
export { Repository } from './repository/repository.js';
export { S3lfsError, type ErrorCode } from './support/errors.js';

export type { CheckoutOptions, CheckoutResult } from './repository/checkout.js';
export type { Failure, RepositoryEvent } from './repository/events.js';
export type { InitOptions, InitResult } from './repository/init.js';
export type { ListedAsset } from './repository/list.js';
export type { RemoveResult } from './repository/remove.js';
export type { RepositoryOptions } from './repository/session.js';
export type { Settings } from './repository/settings.js';
export type { StatusResult } from './repository/status.js';
export type { TrackOptions } from './repository/track-plan.js';
export type { TrackResult } from './repository/track.js';
export type { Metrics } from './transfer/metrics.js';
export type { AssetState } from './worktree/classify.js';
export type { CacheResult } from './repository/cache.js';
export type { CatOptions } from './repository/cat.js';
export type { Difference, DiffOptions } from './repository/diff.js';
export type { EvictResult } from './repository/evict.js';
export type { InstallResult } from './repository/install.js';
export type { LoggedVersion } from './repository/log.js';
export type { MoveResult } from './repository/move.js';
export type { PushOptions, PushResult } from './repository/push.js';
export type { SparseResult } from './repository/sparse.js';
export type { SyncOptions, SyncResult } from './repository/sync.js';
