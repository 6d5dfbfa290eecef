/// <reference types="node" preserve="true" />
// The package's `s3lfs/transfer`. Everything exported here is kept working in every later release.
export {
  CancelledError,
  ChecksumMismatchError,
  DownloadFailedError,
  RetriesExceededError,
  UploadFailedError,
} from './manager/errors.js';
export { loggingListener } from './manager/logging-listener.js';
export { TransferManager } from './manager/transfer-manager.js';
export { S3lfsError, type ErrorCode } from './support/errors.js';

export type { ObjectInfo, RequestParameters, UnfinishedUpload } from './backend/backend.js';
export type { Executor } from './engine/executor.js';
export type { DirectoryResult } from './manager/directory.js';
export type { DownloadDirectoryRequest } from './manager/download-directory.js';
export type { DownloadFileRequest } from './manager/download-file.js';
export type { DownloadResult } from './manager/download-plan.js';
export type { DownloadStreamRequest } from './manager/download-stream.js';
export type { Transfer, TransferProgress } from './manager/events.js';
export type { TransferEvent, TransferListener, TransferManagerOptions } from './manager/options.js';
export type { DeleteRequest, DeleteResult, ListRequest, ListResult } from './manager/transfer-manager.js';
export type { UploadDirectoryRequest } from './manager/upload-directory.js';
export type { UploadFileRequest, UploadResult, UploadStreamRequest } from './manager/upload.js';
