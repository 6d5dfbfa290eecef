import { hasCode, S3lfsError, toError } from '../support/errors.js';

export interface PartFailure {
  part: number;
  error: Error;
}

/** `cause` says why. */
export class UploadFailedError extends S3lfsError {
  override readonly name = 'UploadFailedError';

  constructor(
    key: string,
    cause: unknown,
    readonly parts: PartFailure[] = [],
    /** Set when stored parts remain, because of `resume` or because the abort failed too. */
    readonly uploadId?: string,
  ) {
    super('upload-failed', `could not upload ${key}: ${toError(cause).message}`, detailsOf(cause));
  }
}

/** `cause` says why. A file at the destination is as it was before. */
export class DownloadFailedError extends S3lfsError {
  override readonly name = 'DownloadFailedError';

  constructor(key: string, cause: unknown) {
    super('download-failed', `could not download ${key}: ${toError(cause).message}`, detailsOf(cause));
  }
}

export class RetriesExceededError extends S3lfsError {
  override readonly name = 'RetriesExceededError';

  constructor(
    message: string,
    readonly lastError: S3lfsError,
  ) {
    super('retries-exceeded', message, {
      hint: lastError.hint ?? 'try again later',
      response: lastError.response,
      cause: lastError,
    });
  }
}

export class ChecksumMismatchError extends S3lfsError {
  override readonly name = 'ChecksumMismatchError';

  constructor(cause: S3lfsError) {
    super('checksum-mismatch', cause.message, { hint: cause.hint });
  }
}

export class CancelledError extends S3lfsError {
  override readonly name = 'CancelledError';

  constructor(reason?: unknown) {
    super('cancelled', 'the transfer was cancelled', { cause: reason });
  }
}

/** Gives the engine's errors their public types, and leaves the caller's own errors as they are. */
export function publicError(cause: unknown): Error {
  const error = toError(cause);
  if (error.code === 'internal' && cause instanceof Error) return cause;
  if (error.code === 'checksum-mismatch') return new ChecksumMismatchError(error);
  return hasCode(error, 'transient', 'unreachable')
    ? new RetriesExceededError(error.message, toError(error.cause))
    : error;
}

function detailsOf(given: unknown) {
  const cause = publicError(given);
  return cause instanceof S3lfsError ? { cause, hint: cause.hint, response: cause.response } : { cause };
}
