import { viewOf } from '../support/bytes.js';

const BLOCK = 16;
const PROBE_STEP = 256;
const MIN_PROBES = 16;

/** Where some bytes lie in the indexed ones. */
export interface Matches {
  /** The offset of each probe that was found. */
  offsets: number[];
  probes: number;
  /** What to add to an offset near their end, for that of the same in the indexed bytes. */
  shift: number;
}

/** Finds what new bytes have in common with old ones, by looking a few of their blocks up. */
export class BlockIndex {
  private readonly view: DataView;
  /** By hash, one more than a block's offset. It is negative for a block that occurs again, and so says little. */
  private readonly table: Int32Array;
  private readonly unusedBits: number;

  /** Only `ranges` of `bytes` are indexed. */
  constructor(bytes: Uint8Array, ranges: { start: number; end: number }[]) {
    const bits = Math.ceil(Math.log2(2 + bytes.length / BLOCK)) + 1;
    [this.view, this.table, this.unusedBits] = [viewOf(bytes), new Int32Array(1 << bits), 32 - bits];
    for (const { start, end } of ranges) this.add(start, end);
  }

  /** `shift` is a guess, which is tried first for as long as it holds. */
  find(bytes: Uint8Array, shift: number): Matches {
    const { view, table, unusedBits } = this;
    const own = viewOf(bytes);
    const step = Math.max(BLOCK, Math.min(PROBE_STEP, Math.floor(bytes.length / MIN_PROBES)));
    const [sure, unsure]: [number[], number[]] = [[], []];
    let probes = 0;
    for (let start = 0; start + 2 * BLOCK <= bytes.length; start += step, probes++) {
      if (isSame(own, start, view, start + shift)) {
        sure.push(start + shift);
        continue;
      }
      // One of these lines up with an indexed block.
      for (let at = start; at < start + BLOCK; at++) {
        const entry = table[hashAt(own, at) >>> unusedBits] ?? 0;
        const offset = Math.abs(entry) - 1;
        if (!isSame(own, at, view, offset)) continue;
        (entry > 0 ? sure : unsure).push(offset);
        if (entry > 0) shift = offset - at;
        if (entry > 0) break;
      }
    }
    return { offsets: sure.length > 0 ? sure : unsure, probes, shift };
  }

  private add(start: number, end: number): void {
    const { view, table, unusedBits } = this;
    for (let at = start; at + BLOCK <= end; at += BLOCK) {
      const slot = hashAt(view, at) >>> unusedBits;
      const earlier = Math.abs(table[slot] ?? 0);
      table[slot] = isSame(view, at, view, earlier - 1) ? -earlier : at + 1;
    }
  }
}

function hashAt(view: DataView, at: number): number {
  let hash = 0;
  for (let word = at; word < at + BLOCK; word += 4)
    hash = Math.imul(((hash << 15) | (hash >>> 17)) ^ view.getInt32(word, true), 0x9e3779b1);
  return hash;
}

function isSame(own: DataView, at: number, other: DataView, offset: number): boolean {
  if (offset < 0 || offset + BLOCK > other.byteLength) return false;
  for (let word = 0; word < BLOCK; word += 4)
    if (own.getInt32(at + word, true) !== other.getInt32(offset + word, true)) return false;
  return true;
}
