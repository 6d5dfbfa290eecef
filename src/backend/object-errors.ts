import { damaged, S3lfsError, type StoreResponse } from '../support/errors.js';

export function notFound(key: string, response?: StoreResponse): S3lfsError {
  return new S3lfsError('not-found', `${key} is not in the bucket`, { response });
}

export function tooShort(key: string): S3lfsError {
  return damaged(`${key} is shorter than it should be`);
}

export function tooLarge(key: string): S3lfsError {
  return damaged(`${key} is larger than it can be`);
}

export function replaced(key: string, response?: StoreResponse): S3lfsError {
  return new S3lfsError('changed', `${key} in the bucket is not, or no longer, what the request expected`, {
    hint: 'someone else may have written to it; try again',
    response,
  });
}
