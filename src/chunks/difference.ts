import { viewOf } from '../support/bytes.js';

// Byte by byte, modulo 256, four bytes a step. Where `base` is too short, it counts as zeros.

const [HIGH, LOW] = [0x80808080 | 0, 0x7f7f7f7f];

export function subtract(bytes: Uint8Array, base: Uint8Array): Uint8Array {
  const result = new Uint8Array(bytes);
  const [own, other, end] = [viewOf(result), viewOf(base), Math.min(bytes.length, base.length)];
  let at = 0;
  for (; at + 4 <= end; at += 4) {
    const a = own.getInt32(at, true);
    const b = other.getInt32(at, true);
    own.setInt32(at, ((a | HIGH) - (b & LOW)) ^ ((a ^ ~b) & HIGH), true);
  }
  for (; at < end; at++) own.setUint8(at, own.getUint8(at) - other.getUint8(at));
  return result;
}

/** Undoes `subtract`, in place. */
export function addTo(difference: Uint8Array, base: Uint8Array): Uint8Array {
  const [own, other, end] = [viewOf(difference), viewOf(base), Math.min(difference.length, base.length)];
  let at = 0;
  for (; at + 4 <= end; at += 4) {
    const a = own.getInt32(at, true);
    const b = other.getInt32(at, true);
    own.setInt32(at, ((a & LOW) + (b & LOW)) ^ ((a ^ b) & HIGH), true);
  }
  for (; at < end; at++) own.setUint8(at, own.getUint8(at) + other.getUint8(at));
  return difference;
}

const SAMPLES = 512;

/** About what share of `bytes` is the same in `base`. */
export function likeness(bytes: Uint8Array, base: Uint8Array): number {
  // An odd step meets every byte of a number.
  const step = Math.floor(bytes.length / SAMPLES) | 1;
  let same = 0;
  for (let at = 0; at < bytes.length; at += step) if (bytes[at] === base[at]) same++;
  return same / Math.ceil(bytes.length / step);
}
