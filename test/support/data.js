import { createCipheriv, createHash } from 'node:crypto';

export const KiB = 1024;
export const MiB = 1024 * KiB;

export const sha256 = (data) => createHash('sha256').update(data).digest('hex');

/** Incompressible bytes that are the same for the same seed. */
export function noise(size, seed = 0) {
  const key = createHash('sha256').update(String(seed)).digest();
  return createCipheriv('aes-256-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(size));
}

/** Compressible text in which no chunk repeats. */
export function csv(size, seed = 0) {
  const rows = [];
  for (let row = 0, length = 0; length < size; row++) {
    length += rows[rows.push(`${row},sensor-${seed},${(row * 7919) % 1000},ok\n`) - 1].length;
  }
  return Buffer.from(rows.join('')).subarray(0, size);
}

export const insert = (bytes, at, extra) =>
  Buffer.concat([bytes.subarray(0, at), Buffer.from(extra), bytes.subarray(at)]);

/** `count` different files under `folder`. */
export const manyFiles = (folder, count, size) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, index) => [`${folder}/${index}.bin`, noise(size, folder + index)]),
  );
