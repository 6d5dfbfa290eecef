import { getOrSet } from '../../../support/collections.js';
import { sha256Of } from '../../../support/hash.js';
import type { PackRange } from '../pack-ranges.js';

/** Fewer bytes could be a part of any other file, and are not looked for. */
export const MIN_FOUND_SIZE = 16;

interface Target {
  length: number;
  sha256: string;
  /** Where its sample starts. */
  offset: number;
  sample: Buffer;
}

/** Finds chunks, in their stored forms, at any offset of a pack, in one pass however many there are. */
export class ChunkFinder {
  /** By the first four bytes of their samples. */
  private readonly targets = new Map<number, Target[]>();

  add(forms: Uint8Array[]): void {
    for (const form of forms) {
      // Zeros fill what was erased, and encoded chunks may all start alike, so the sample ends at the last other byte.
      const last = form.findLastIndex(Boolean);
      if (form.length < MIN_FOUND_SIZE || last < 0) continue;
      const offset = Math.max(0, last + 1 - MIN_FOUND_SIZE);
      const sample = Buffer.from(form.subarray(offset, offset + MIN_FOUND_SIZE));
      const target = { length: form.length, sha256: sha256Of(form), offset, sample };
      getOrSet(this.targets, sample.readInt32LE(), () => []).push(target);
    }
  }

  *find(body: Buffer, { pack, start: first, end }: PackRange): Generator<PackRange> {
    const limit = Math.min(end, body.length);
    for (let place = first; place + MIN_FOUND_SIZE <= limit; place++) {
      const targets = this.targets.get(body.readInt32LE(place));
      if (!targets) continue;
      for (const { length, sha256, offset, sample } of targets) {
        const start = place - offset;
        const fits = start >= first && start + length <= limit;
        if (!fits || sample.compare(body, place, place + MIN_FOUND_SIZE) !== 0) continue;
        if (sha256Of(body.subarray(start, start + length)) === sha256)
          yield { pack, start, end: start + length };
      }
    }
  }
}
