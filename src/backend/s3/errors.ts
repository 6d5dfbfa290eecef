import { isRecord } from '../../support/collections.js';
import { S3lfsError, systemCode, type ErrorCode, type StoreResponse } from '../../support/errors.js';
import type { S3Connection } from '../backend.js';
import { isChecksumRefusal } from '../checksum.js';
import { notFound, replaced } from '../object-errors.js';

export interface Attempted {
  permission: string;
  key?: string;
}

export const CREDENTIALS_HINT =
  'set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or choose a profile with --profile or AWS_PROFILE; ' +
  'for a public bucket use --no-sign-request, or set no_sign_request';

const BAD_CREDENTIALS =
  /^(InvalidAccessKeyId|SignatureDoesNotMatch|ExpiredToken|InvalidToken|TokenRefreshRequired)$/;
/** Garage calls these AccessDenied. */
const BAD_CREDENTIALS_TEXT = /^Forbidden: (Invalid signature|No such key)/;
const MAX_REASON_LENGTH = 500;
const TRANSIENT =
  /^(SlowDown|RequestTimeout|RequestRateLimitExceeded|IncompleteBody|ConditionalRequestConflict)$/;
const UNREACHABLE = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH)$/;

/** Turns whatever the SDK or a socket threw into an error that says what to do. */
export function translateError(cause: unknown, attempted: Attempted, connection: S3Connection): S3lfsError {
  if (cause instanceof S3lfsError) return cause;
  const store = connection.endpoint ?? (connection.client ? 'the store' : 'AWS S3');
  const response = responseOf(cause);
  const code = systemCode(cause) ?? '';
  const text = (cause instanceof Error ? cause.message : '').split('\n')[0] || code;
  const error = (errorCode: ErrorCode, message: string, hint?: string) =>
    new S3lfsError(errorCode, message, { hint, response, cause });

  if (!response || response.status < 300) {
    if (UNREACHABLE.test(code)) {
      const hint = 'check the network, the endpoint URL and any proxy in HTTPS_PROXY or HTTP_PROXY';
      return error('unreachable', `cannot reach ${store} (${code})`, hint);
    }
    if (/CERT|SSL|TLS|EPROTO|UNABLE_TO_VERIFY/.test(code)) {
      const hint = 'check that the endpoint speaks HTTPS; name a private authority in AWS_CA_BUNDLE';
      return error('rejected', `no secure connection to ${store} (${code})`, hint);
    }
    if (cause instanceof Error && cause.name === 'EndpointError') {
      return error('bad-config', text, 'check the bucket name, the endpoint URL and use_acceleration');
    }
    if (cause instanceof Error && cause.name === 'CredentialsProviderError') {
      return error('credentials', `found no credentials: ${text}`, CREDENTIALS_HINT);
    }
    if (code === 'ERR_INVALID_CHAR' || code === 'ERR_INVALID_HTTP_TOKEN') {
      return error('usage', text, 'keep request parameters and credentials to printable ASCII');
    }
    return error('transient', `the connection to ${store} broke (${text})`);
  }

  const { status, name } = response;
  const words = /^Unknown(Error)?$/.test(text) ? '' : text.slice(0, MAX_REASON_LENGTH);
  const reason = [name === 'Unknown' ? String(status) : name, words].filter(Boolean).join(': ');
  const answer = `${store} answered ${status} ${name}${words && ` (${words})`}`;
  if (status === 401 || BAD_CREDENTIALS.test(name) || BAD_CREDENTIALS_TEXT.test(words)) {
    const token = connection.credentials?.sessionToken
      ? 'they have a session token, which may be stale; '
      : '';
    return error('credentials', `${store} refused the credentials (${reason})`, token + CREDENTIALS_HINT);
  }
  if (name === 'RequestTimeTooSkewed') return error('rejected', answer, "set this machine's clock");
  if (name === 'KeyTooLongError')
    return error('rejected', answer, 'shorten the name, or use the packed layout');
  if (name === 'InvalidStorageClass')
    return error('rejected', answer, 'set `storage_class` to a class that the store has, or remove it');
  if (name === 'NoSuchBucket') {
    const hint =
      "if a repository's store has moved, `git fetch` learns where; else check the name and the endpoint URL, or create it with `s3lfs s3 mkdir s3://BUCKET`";
    return error('no-bucket', `the bucket ${connection.bucket} does not exist at ${store}`, hint);
  }
  if (
    TRANSIENT.test(name) ||
    isChecksumRefusal(name) ||
    status === 408 ||
    status === 429 ||
    (status >= 500 && status !== 501)
  ) {
    return error('transient', answer);
  }
  if (name === 'NoSuchUpload') {
    const hint = 'it has been completed or aborted; `s3lfs s3 lsup` lists the unfinished ones';
    return error('not-found', `there is no such multipart upload of ${attempted.key ?? 'that key'}`, hint);
  }
  if (status === 404 && attempted.key !== undefined) return notFound(attempted.key, response);
  if (status === 412) return replaced(attempted.key ?? '', response);
  if (status === 407)
    return error('bad-config', 'the proxy wants credentials', 'put them in its URL in HTTPS_PROXY');
  if (name === 'InvalidObjectState') {
    const hint = "restore it with the store's own tools, such as `aws s3api restore-object`, and try again";
    return error('archived', `${attempted.key ?? 'the object'} is archived, and cannot be read yet`, hint);
  }
  if (name === 'BucketNotEmpty') return notEmpty(connection.bucket, response);
  if (status === 403) {
    const allow =
      (connection.credentials ?? connection.client)
        ? `allow ${attempted.permission} for these credentials, or use others with --profile or AWS_PROFILE`
        : 'the request was unsigned: drop --no-sign-request and no_sign_request, or make the bucket public';
    // A full quota, a spending cap and a disabled key are 403s too.
    const isBare = /^(403|AccessDenied|Forbidden)(: (Access Denied|Forbidden)\.?)?$/i.test(reason);
    const where = connection.bucket && ` on the bucket ${connection.bucket}`;
    const hint = isBare ? allow : `mend what the store names; otherwise, ${allow}`;
    return error('denied', `${store} denied ${attempted.permission}${where} (${reason})`, hint);
  }
  return error('rejected', answer, 'check the endpoint URL, the region and the bucket name');
}

export function notEmpty(bucket: string, response?: StoreResponse): S3lfsError {
  const hint = 'delete its objects first, and any earlier versions of them';
  return new S3lfsError('rejected', `the bucket ${bucket} is not empty`, { hint, response });
}

function responseOf(error: unknown): StoreResponse | undefined {
  if (!isRecord(error) || !isRecord(error.$metadata)) return undefined;
  const status = error.$metadata.httpStatusCode;
  if (typeof status !== 'number') return undefined;
  const headers =
    isRecord(error.$response) && isRecord(error.$response.headers) ? error.$response.headers : {};
  const region = headers['x-amz-bucket-region'] ?? error.Region;
  const now = Date.parse(String(headers.date));
  const after = String(headers['retry-after']);
  const retryAfterMs = /^\d+$/.test(after) ? 1000 * Number(after) : Date.parse(after) - (now || Date.now());
  return {
    ...(retryAfterMs >= 0 && { retryAfterMs }),
    ...(now > 0 && { clockOffsetMs: now - Date.now() }),
    status,
    name: typeof error.name === 'string' ? error.name : 'Unknown',
    region: typeof region === 'string' && /^[\w-]+$/.test(region) ? region : undefined,
  };
}
