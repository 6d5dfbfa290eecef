import { damaged, hasCode, S3lfsError } from '../support/errors.js';

export function missingContent(cause: S3lfsError): S3lfsError {
  if (cause.code === 'denied') {
    return new S3lfsError('denied', `the content is missing or may not be read: ${cause.message}`, {
      hint: cause.hint,
      cause,
    });
  }
  return new S3lfsError('not-found', 'the content is not in the bucket', {
    hint: 'ask whoever committed it to run `s3lfs push`, and check the bucket and prefix in the manifest',
    cause,
  });
}

export function setAside(): S3lfsError {
  const message = 'a cleanup has moved the content to the trash, where it can still be read';
  const hint = 'a cleanup in a clone whose commits name it brings it back, as does `s3lfs verify --repair`';
  return new S3lfsError('not-found', message, { hint });
}

export function badCopy(cause?: S3lfsError): S3lfsError {
  return new S3lfsError('checksum-mismatch', 'the copy does not read back as it was written', {
    hint: 'run the command again; if that fails too, do not trust the new store',
    cause,
  });
}

export function wrongSize(): S3lfsError {
  return damaged('its recipe and the manifest disagree about its size');
}

export function unsupported(): S3lfsError {
  const message = 'a newer release of s3lfs stored the content, in a way that this one cannot read';
  return new S3lfsError('unsupported', message, { hint: 'upgrade s3lfs; the content was left as it is' });
}

export function stillStored(key: string): S3lfsError {
  const message = `the purge is not whole, because the bucket still has the content, in ${key}`;
  return new S3lfsError('rejected', message, {
    hint: 'make sure that nobody is uploading it, that the bucket has no object lock and that no cache stands before it; then run the command again',
  });
}

/** A `catch` handler for a pack that a recipe names: if it is not there, that is damage. */
export function packMissing(error: unknown): never {
  throw hasCode(error, 'not-found') ? damaged(error.message) : error;
}

/** Credentials that may not list the bucket are denied what is missing, and a purge may come in the middle of a read. */
export function mayBeMissing(error: unknown): error is S3lfsError {
  return hasCode(error, 'not-found', 'denied', 'corrupt');
}
