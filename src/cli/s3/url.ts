import { isBucketName } from '../../backend/location.js';
import { misuse } from '../../support/errors.js';

export interface S3Url {
  bucket: string;
  key: string;
}

/** The key is taken as it is written, with no percent-decoding. */
export function parseUrl(text: string, needs?: 'bucket' | 'key'): S3Url {
  const [, bucket = '', key = ''] = /^s3:\/\/([^/]*)\/?(.*)$/is.exec(text) ?? [];
  const refuse = (problem: string, form: string) => misuse(`${text} ${problem}`, `use the form ${form}`);
  if (!isBucketName(bucket)) throw refuse('is not an S3 URL', 's3://bucket/key');
  if (needs === 'bucket' && key !== '') throw refuse('names more than a bucket', 's3://bucket');
  if (needs === 'key' && key === '') throw refuse('names no object', 's3://bucket/key');
  return { bucket, key };
}

export function formatUrl(bucket: string, key = ''): string {
  return `s3://${bucket}/${key}`;
}
