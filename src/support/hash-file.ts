import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { toError } from './errors.js';
import { MiB } from './units.js';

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
