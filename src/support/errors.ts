export type ErrorCode =
  | 'usage'
  | 'no-repository'
  | 'no-manifest'
  | 'bad-manifest'
  | 'bad-config'
  | 'git'
  | 'credentials'
  | 'denied'
  | 'no-key'
  | 'bad-keyring'
  | 'no-bucket'
  | 'not-found'
  | 'unreachable'
  | 'transient'
  | 'rejected'
  | 'corrupt'
  | 'unsupported'
  | 'checksum-mismatch'
  | 'archived'
  | 'changed'
  | 'edited'
  | 'locked'
  | 'shared-prefix'
  | 'unsafe-path'
  | 'disk-full'
  | 'file-system'
  | 'interrupted'
  | 'cancelled'
  | 'retries-exceeded'
  | 'upload-failed'
  | 'download-failed'
  | 'internal';

/** What a store answered to a request that failed. */
export interface StoreResponse {
  status: number;
  name: string;
  /** The bucket's region, when the store named one. */
  region?: string;
  /** How long the store asks to be left alone. */
  retryAfterMs?: number;
  /** How far the store's clock is ahead of this machine's. */
  clockOffsetMs?: number;
}

/** An error as plain data, which can cross threads. */
export interface ErrorData {
  code: ErrorCode;
  message: string;
  hint?: string;
  response?: StoreResponse;
}

/** The only error that s3lfs throws. `message` says what happened and `hint` what to do. */
export class S3lfsError extends Error {
  override readonly name: string = 'S3lfsError';
  readonly code: ErrorCode;
  readonly hint?: string;
  readonly response?: StoreResponse;

  constructor(
    code: ErrorCode,
    message: string,
    details: { hint?: string; response?: StoreResponse; cause?: unknown } = {},
  ) {
    super(message, { cause: details.cause });
    this.code = code;
    this.hint = details.hint;
    this.response = details.response;
  }
}

/** For an error that is an answer, and may be made for each of a million files. */
export function withoutStack<T>(make: () => T): T {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    return make();
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** The `code` of a Node system error, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  if (error instanceof S3lfsError || !(error instanceof Error) || !('code' in error)) return undefined;
  return typeof error.code === 'string' ? error.code : undefined;
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is S3lfsError {
  return error instanceof S3lfsError && codes.includes(error.code);
}

/** A handler for `catch` that gives undefined for errors with these codes, and throws any other. */
export function ignoring(...codes: ErrorCode[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasCode(error, ...codes)) throw error;
  };
}

export function misuse(message: string, hint?: string): S3lfsError {
  return new S3lfsError('usage', message, { hint });
}

export function toError(cause: unknown): S3lfsError {
  if (cause instanceof S3lfsError) return cause;
  const message = cause instanceof Error ? cause.message : String(cause);
  const code = systemCode(cause);
  if (code === 'ENOSPC' || code === 'EDQUOT' || code === 'EFBIG') {
    return new S3lfsError('disk-full', `there is no room on the disk (${code})`, {
      hint: 'free some space, as with `s3lfs cache --prune`, and run the command again',
      cause,
    });
  }
  if (cause instanceof Error && 'syscall' in cause) {
    return new S3lfsError('file-system', message, {
      hint: 'check the permissions of that file and its folder, and that no other program holds it',
      cause,
    });
  }
  return new S3lfsError('internal', message, {
    hint: 'this is a fault in s3lfs; set S3LFS_DEBUG=1 for details to report',
    cause,
  });
}

export function toErrorData(cause: unknown): ErrorData {
  const { code, message, hint, response } = toError(cause);
  return { code, message, hint, response };
}

export function fromErrorData(data: ErrorData): S3lfsError {
  return new S3lfsError(data.code, data.message, data);
}

export function interrupted(): S3lfsError {
  return new S3lfsError('interrupted', 'interrupted', {
    hint: 'run the command again to carry on; what was finished is kept',
  });
}

export function damaged(problem: string): S3lfsError {
  return new S3lfsError('corrupt', `the stored content is damaged: ${problem}`, {
    hint: 'run `s3lfs verify --deep --repair` in a clone that has the file, or restore the object from a backup',
  });
}

export function changedWhileRead(): S3lfsError {
  return new S3lfsError('changed', 'the file changed while it was being read', {
    hint: 'wait until it is saved, then run the command again',
  });
}

/** The result of `action`, or undefined if the file system refuses it. For what s3lfs can do without. */
export function ifPossible<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (systemCode(error) === undefined) throw error;
    return undefined;
  }
}

/** For another program to show. */
export function inOneLine({ message, hint }: S3lfsError): string {
  return `s3lfs: ${message}${hint ? `; ${hint}` : ''}`;
}
