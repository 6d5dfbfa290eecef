import { createCipheriv } from 'node:crypto';
import { MiB } from '../support/units.js';
import { MIN_CHUNK } from './chunker.js';

/** Bytes are summed in blocks of this size, counted from the start of their file. */
export const READ_CHECKSUM_BLOCK = MiB;

// The checksum guards against accidents and keeps no secret, so the key is no secret either.
const KEY = Buffer.from('s3lfs read twice');
const NONCE = Buffer.alloc(12);

/**
 * Shows whether two readers of a file saw the same bytes. It is a GMAC for each block, which costs a fraction of a
 * SHA-256, and the checksums of a file's ranges, taken on any threads, join up to that of the whole.
 */
export function readChecksumOf(bytes: Uint8Array): string {
  let tags = '';
  for (let start = 0; start < bytes.length; start += READ_CHECKSUM_BLOCK) {
    const cipher = createCipheriv('aes-128-gcm', KEY, NONCE);
    cipher.setAAD(bytes.subarray(start, start + READ_CHECKSUM_BLOCK)).final();
    tags += cipher.getAuthTag().toString('latin1');
  }
  return tags;
}

/** A smaller file is one chunk, whose hash is the file's. */
export function needsReadChecksum(size: number): boolean {
  return size > MIN_CHUNK;
}
