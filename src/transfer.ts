// The package's `s3lfs/transfer`. Everything exported here is kept working in every later release.
export { S3lfsError, type ErrorCode } from './support/errors.js';
export {
  CancelledError,
  ChecksumMismatchError,
  DownloadFailedError,
  RetriesExceededError,
  UploadFailedError,
} from './transfer/manager/errors.js';
export { loggingListener } from './transfer/manager/logging-listener.js';
export { TransferManager } from './transfer/manager/transfer-manager.js';

export type { ObjectInfo, RequestParameters, UnfinishedUpload } from './backend/backend.js';
export type { Executor } from './transfer/executor.js';
export type { DirectoryResult } from './transfer/manager/directory.js';
export type { DownloadDirectoryRequest } from './transfer/manager/download-directory.js';
export type { DownloadFileRequest } from './transfer/manager/download-file.js';
export type { DownloadResult } from './transfer/manager/download-plan.js';
export type { DownloadStreamRequest } from './transfer/manager/download-stream.js';
export type {
  Transfer,
  TransferEvent,
  TransferListener,
  TransferProgress,
} from './transfer/manager/events.js';
export type { TransferManagerOptions } from './transfer/manager/options.js';
export type {
  DeleteRequest,
  DeleteResult,
  ListRequest,
  ListResult,
} from './transfer/manager/transfer-manager.js';
export type { UploadDirectoryRequest } from './transfer/manager/upload-directory.js';
export type { UploadFileRequest, UploadResult, UploadStreamRequest } from './transfer/manager/upload.js';
