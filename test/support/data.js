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

/** Changes a byte in every chunk. */
export const touched = (bytes, at = 5000) =>
  bytes.map((byte, index) => (index % (20 * KiB) === at ? ~byte : byte));

/** A model's weights, spread normally. `Buffer.from(weights.buffer)` is them as fp32, and `bf16` halves them. */
export function weights(count, seed = 0, deviation = 0.02) {
  const random = new Uint16Array(new Uint8Array(noise(8 * count, seed)).buffer);
  const values = new Float32Array(count);
  // The sum of four uniform numbers is near enough to normal.
  for (let index = 0, at = 0; index < count; index++, at += 4)
    values[index] =
      deviation *
      Math.sqrt(3) *
      ((random[at] + random[at + 1] + random[at + 2] + random[at + 3]) / 65536 - 2);
  return values;
}

export function bf16(values) {
  const [bits, halves] = [new Uint32Array(values.buffer), new Uint16Array(values.length)];
  for (let index = 0; index < halves.length; index++) halves[index] = (bits[index] + 0x8000) >>> 16;
  return Buffer.from(halves.buffer);
}

/** Moves every weight by about `step`, or with `share`, only that share of them. */
export function trained(values, seed, { step = 0.0002, share = 1 } = {}) {
  const [moves, dice] = [weights(values.length, `move ${seed}`, step), noise(values.length, `dice ${seed}`)];
  const limit = 256 * share;
  return values.map((value, index) =>
    dice[index] + ((index * 0.618) % 1) < limit ? value + moves[index] : value,
  );
}
