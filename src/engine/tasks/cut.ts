import { firstChunkLength } from '../../chunks/chunker.js';
import { needsReadChecksum, readChecksumOf } from '../../chunks/read-checksum.js';
import { changedWhileRead, type ErrorData, toErrorData } from '../../support/errors.js';
import { readAt, withFile } from '../../support/files.js';
import { sha256Of } from '../../support/hash.js';
import { yielder } from './yielder.js';

export interface Read {
  file: string;
  position: number;
  /** Shared memory to fill, so the caller sees the very bytes that were hashed. */
  into: Uint8Array;
  scale: number;
  /** Whether this read ends the file. If not, the bytes after its last cut belong to a chunk that ends later. */
  last: boolean;
  /** The chunks that an earlier version has around here. Confirming one costs less than finding a cut. */
  expected: Cut[];
}

export interface Cut {
  sha256: string;
  size: number;
}

export interface Cuts {
  /** As if a chunk started where the read does. */
  cuts: Cut[];
  readChecksum: string;
}

/** Reads ranges of files and gives the chunks of each. */
export async function cut(input: { reads: Read[] }, signal: AbortSignal): Promise<(Cuts | ErrorData)[]> {
  const yieldIfDue = yielder(signal);

  async function cutOne({ file, position, into, scale, last, expected }: Read): Promise<Cuts> {
    if (withFile(file, 'r', (descriptor) => readAt(descriptor, into, position)) < into.length) {
      throw changedWhileRead();
    }
    const readChecksum = needsReadChecksum(position + into.length) ? readChecksumOf(into) : '';
    const cuts: Cut[] = [];
    const followers = new Map(expected.map(({ sha256 }, index) => [sha256, expected[index + 1]]));
    let guess = position === 0 ? expected[0] : undefined;
    for (let rest = into; ;) {
      const isRight =
        guess && guess.size <= rest.length && sha256Of(rest.subarray(0, guess.size)) === guess.sha256;
      const size = isRight && guess ? guess.size : firstChunkLength(rest, scale, last);
      if (size === 0) break;
      const sha256 = isRight && guess ? guess.sha256 : sha256Of(rest.subarray(0, size));
      cuts.push({ sha256, size });
      guess = followers.get(sha256);
      rest = rest.subarray(size);
      await yieldIfDue();
    }
    return { cuts, readChecksum };
  }

  const results: (Cuts | ErrorData)[] = [];
  for (const read of input.reads) results.push(await cutOne(read).catch(toErrorData));
  return results;
}
