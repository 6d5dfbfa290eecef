import { ALGORITHMS, toAlgorithm } from '../backend/checksum.js';
import { isBucketName } from '../backend/location.js';
import { misuse } from '../support/errors.js';
import { GiB, KiB } from '../support/units.js';
import type { TransferManagerOptions } from './options.js';

/** The most that S3 takes in one request. */
export const MAX_REQUEST_SIZE = 5 * GiB;
const MAX_KEY_BYTES = 1024;

const LIMITS = {
  multipartThreshold: [0, MAX_REQUEST_SIZE],
  partSize: [KiB, MAX_REQUEST_SIZE],
  concurrency: [1, 1024],
  maxBandwidth: [0, Number.MAX_SAFE_INTEGER],
  attempts: [1, 101],
  timeout: [1, 86_400],
  size: [0, Number.MAX_SAFE_INTEGER],
} as const;

const CHOICES = {
  downloadBy: ['range', 'part', 'single'],
  onFailure: ['stop', 'continue'],
  executor: ['pool', 'inline'],
};

/** Refuses, for callers without types too, what would otherwise hang or fail half way. */
export function checkOptions(options: TransferManagerOptions): void {
  const given = new Map<string, unknown>(Object.entries(options));
  for (const [name, [min, max]] of Object.entries(LIMITS)) {
    const value = given.get(name) ?? min;
    if (typeof value !== 'number' || !Number.isInteger(value) || value < min || value > max)
      throw misuse(`${name} cannot be ${JSON.stringify(value)}`, `use a whole number from ${min} to ${max}`);
  }
  for (const [name, choices] of Object.entries(CHOICES)) {
    const value = given.get(name);
    if (typeof value === 'string' && !choices.includes(value))
      throw misuse(`${name} cannot be ${JSON.stringify(value)}`, `use one of ${choices.join(', ')}`);
  }
  const algorithm = given.get('checksumAlgorithm');
  if (algorithm !== undefined && !(typeof algorithm === 'string' && toAlgorithm(algorithm)))
    throw misuse(
      `checksumAlgorithm cannot be ${JSON.stringify(algorithm)}`,
      `use one of ${ALGORITHMS.join(', ')}`,
    );
  const { bucket, endpointUrl, client, executor = 'inline' } = options;
  if (bucket !== undefined && !isBucketName(bucket))
    throw misuse(
      `${JSON.stringify(bucket)} is not a bucket name`,
      'a name holds letters, digits, dots and hyphens',
    );
  if (endpointUrl !== undefined && !(/^https?:\/\//i.test(endpointUrl) && URL.canParse(endpointUrl)))
    throw misuse(`${endpointUrl} is not the URL of an S3 server`, 'use one such as https://s3.example.com');
  if (client && executor !== 'inline')
    throw misuse(
      'a client cannot be used from other threads',
      'leave out `executor`, or give settings in place of `client`',
    );
}

/** Without a key, a request would be about the bucket itself. */
export function checkKey(prefix: string, key: unknown): void {
  if (typeof key !== 'string' || key === '') throw misuse('the key is empty', 'name an object');
  if (Buffer.byteLength(prefix + key) > MAX_KEY_BYTES)
    throw misuse(`${key} is too long a key`, 'use up to 1,024 bytes');
}
