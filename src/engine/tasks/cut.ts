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

  async function cutOne({ file, position, into, scale, last }: Read): Promise<Cuts> {
    if (withFile(file, 'r', (descriptor) => readAt(descriptor, into, position)) < into.length) {
      throw changedWhileRead();
    }
    const readChecksum = needsReadChecksum(position + into.length) ? readChecksumOf(into) : '';
    const cuts: Cut[] = [];
    for (
      let rest = into, size;
      (size = firstChunkLength(rest, scale, last)) > 0;
      rest = rest.subarray(size)
    ) {
      cuts.push({ sha256: sha256Of(rest.subarray(0, size)), size });
      await yieldIfDue();
    }
    return { cuts, readChecksum };
  }

  const results: (Cuts | ErrorData)[] = [];
  for (const read of input.reads) results.push(await cutOne(read).catch(toErrorData));
  return results;
}
