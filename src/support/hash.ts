import { createHash, randomBytes } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { toError } from './errors.js';
import { MiB } from './units.js';

export function sha256Of(data: string | Uint8Array): string {
  return createHash('sha256').update(data).digest('hex');
}

export function isSha256(value: unknown): value is string {
  return typeof value === 'string' && /^[0-9a-f]{64}$/.test(value);
}

/** A name for a pack or a bundle that no other will ever have. */
export function randomId(): string {
  return randomBytes(16).toString('hex');
}

export function isId(value: unknown): value is string {
  return typeof value === 'string' && /^[0-9a-f]{32}$/.test(value);
}

/** A file's hash in hexadecimal. MD5 is for other systems that want it; s3lfs names content by SHA-256 alone. */
export async function hashFile(file: string, algorithm: 'sha256' | 'md5' = 'sha256'): Promise<string> {
  try {
    const hash = createHash(algorithm);
    for await (const bytes of createReadStream(file, { highWaterMark: MiB }) as AsyncIterable<Buffer>)
      hash.update(bytes);
    return hash.digest('hex');
  } catch (error) {
    throw toError(error);
  }
}

export const EMPTY_SHA256 = 'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855';
