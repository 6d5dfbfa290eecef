import { damaged } from '../backend/object-errors.js';
import { S3lfsError } from '../support/errors.js';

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
  return new S3lfsError(
    'not-found',
    'a cleanup has moved the content to the trash, where it can still be read',
    {
      hint: 'a cleanup in a clone whose commits name it brings it back, as does `s3lfs verify --repair`',
    },
  );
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
