import { createCipheriv } from 'node:crypto';
import { MiB } from '../support/units.js';
import { MIN_CHUNK } from './chunker.js';

/** Bytes are witnessed in blocks of this size, counted from the start of their file. */
export const WITNESS_BLOCK = MiB;

// It guards against accidents and keeps no secret, so the key is no secret either.
const KEY = Buffer.from('s3lfs read twice');
const NONCE = Buffer.alloc(12);

/**
 * Shows whether two readers of a file saw the same bytes. It is a GMAC for each block, which costs a fraction of a
 * SHA-256, and the witnesses of a file's stretches, taken on any threads, join up to that of the whole.
 */
export function witnessOf(bytes: Uint8Array): string {
  let tags = '';
  for (let start = 0; start < bytes.length; start += WITNESS_BLOCK) {
    const cipher = createCipheriv('aes-128-gcm', KEY, NONCE);
    cipher.setAAD(bytes.subarray(start, start + WITNESS_BLOCK)).final();
    tags += cipher.getAuthTag().toString('latin1');
  }
  return tags;
}

/** A smaller file is one chunk, whose hash is the file's. */
export function needsWitness(size: number): boolean {
  return size > MIN_CHUNK;
}
