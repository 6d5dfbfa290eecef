import { createHash } from 'node:crypto';
import { S3lfsError } from '../support/errors.js';
import { type Body, canMakeCrc32, crc32Of, slicesOf } from './body.js';

export const ALGORITHMS = ['SHA256', 'SHA1', 'CRC32', 'CRC32C', 'CRC64NVME'] as const;

export type Algorithm = (typeof ALGORITHMS)[number];

/** It takes a name with a hyphen too, in any letter case. */
export function toAlgorithm(name: string): Algorithm | undefined {
  return ALGORITHMS.find((each) => each === name.toUpperCase().replaceAll('-', ''));
}

export async function checksumOf(body: Body, algorithm: Algorithm): Promise<Buffer> {
  if (algorithm === 'CRC32' && canMakeCrc32()) return crc32Of(body);
  const digest = await digestFor(algorithm);
  for await (const slice of slicesOf(body)) digest.update(slice);
  return Buffer.from(await digest.digest());
}

/** A checksum that the store keeps with an object or a part. */
export interface Checksum {
  algorithm: Algorithm;
  /** In base 64. */
  value: string;
  /** The checksum is made of the checksums of the object's parts, so only those can be checked. */
  isComposite: boolean;
}

/** Whether a store's name for an error says that an upload did not match its checksum. */
export function isChecksumRefusal(name: string | undefined): boolean {
  return name === 'BadDigest' || name === 'XAmzContentChecksumMismatch';
}

export interface Validator {
  update(bytes: Uint8Array): void;
  /** Fails with `checksum-mismatch`. */
  finish(): Promise<void>;
}

export async function validatorFor(key: string, { algorithm, value }: Checksum): Promise<Validator> {
  const digest = await digestFor(algorithm);
  return {
    update: (bytes) => void digest.update(bytes),
    async finish() {
      const actual = Buffer.from(await digest.digest()).toString('base64');
      if (actual === value) return;
      const message = `${key} does not match its stored ${algorithm} checksum: ${actual} is not ${value}`;
      throw new S3lfsError('checksum-mismatch', message, {
        hint: 'upload the object again from a good copy',
      });
    },
  };
}

async function digestFor(algorithm: Algorithm) {
  if (algorithm === 'SHA256' || algorithm === 'SHA1') return createHash(algorithm);
  const { Crc32, Crc32c, Crc64Nvme } = await import('@aws-sdk/checksums/crc');
  return new { CRC32: Crc32, CRC32C: Crc32c, CRC64NVME: Crc64Nvme }[algorithm]();
}
