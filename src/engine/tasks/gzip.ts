import { gzipSync } from 'node:zlib';
import { GZIP_LEVEL, looksCompressible } from '../../chunks/gzip.js';
import { copyInto } from '../../support/bytes.js';

/** Turns the first `length` bytes of `buffer` into one gzip member, in place, and gives its length. */
export function gzip({ buffer, length }: { buffer: Uint8Array; length: number }): Promise<number> {
  const bytes = buffer.subarray(0, length);
  const member = gzipSync(bytes, { level: looksCompressible(bytes) ? GZIP_LEVEL : 0 });
  copyInto(buffer, 0, member);
  return Promise.resolve(member.length);
}
