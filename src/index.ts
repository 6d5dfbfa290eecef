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
