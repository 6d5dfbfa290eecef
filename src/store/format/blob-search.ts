import { compress } from '../../chunks/gzip.js';
import { getOrSet } from '../../support/collections.js';
import { sha256Of } from '../../support/hash.js';
import type { ChunkFinder } from './format.js';

/** Fewer bytes could be a part of any other file, and are not looked for. */
const MIN_FOUND_SIZE = 16;

interface Target {
  length: number;
  sha256: string;
  /** Where its sample starts. */
  offset: number;
  sample: Buffer;
}

/** Format 2's blobs have no marks, so this looks for each chunk's two forms at every offset, in one pass for all. */
export class BlobSearch implements ChunkFinder {
  /** By the first four bytes of their samples. */
  private readonly targets = new Map<number, Target[]>();

  add(chunk: Uint8Array): void {
    for (const form of [chunk, compress(chunk, 'always') ?? []].flat()) {
      // Zeros fill what was erased, and encoded chunks may all start alike, so the sample ends at the last other byte.
      const last = form.findLastIndex(Boolean);
      if (form.length < MIN_FOUND_SIZE || last < 0) continue;
      const offset = Math.max(0, last + 1 - MIN_FOUND_SIZE);
      const sample = Buffer.from(form.subarray(offset, offset + MIN_FOUND_SIZE));
      const target = { length: form.length, sha256: sha256Of(form), offset, sample };
      getOrSet(this.targets, sample.readInt32LE(), () => []).push(target);
    }
  }

  *find(gap: Buffer): Generator<{ start: number; end: number }> {
    for (let place = 0; place + MIN_FOUND_SIZE <= gap.length; place++) {
      const targets = this.targets.get(gap.readInt32LE(place));
      if (!targets) continue;
      for (const { length, sha256, offset, sample } of targets) {
        const start = place - offset;
        const fits = start >= 0 && start + length <= gap.length;
        if (!fits || sample.compare(gap, place, place + MIN_FOUND_SIZE) !== 0) continue;
        if (sha256Of(gap.subarray(start, start + length)) === sha256) yield { start, end: start + length };
      }
    }
  }
}
