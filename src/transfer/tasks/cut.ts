import { changedWhileRead, toErrorData, type ErrorData } from '../../support/errors.js';
import { readAt, withFile } from '../../support/files.js';
import { sha256Of } from '../../support/hash.js';
import { firstChunkLength } from '../chunker.js';
import { breather } from './breather.js';

export interface Read {
  file: string;
  position: number;
  /** Shared memory to fill, so the caller sees the very bytes that were hashed. */
  into: Uint8Array;
  scale: number;
  /** Whether this read ends the file. If not, the bytes after its last cut belong to the next read. */
  last: boolean;
}

export interface Cut {
  sha256: string;
  size: number;
}

/** Reads stretches of files and gives the chunks of each. */
export async function cut(input: { reads: Read[] }, signal: AbortSignal): Promise<(Cut[] | ErrorData)[]> {
  const breathe = breather(signal);

  async function cutOne({ file, position, into, scale, last }: Read): Promise<Cut[]> {
    if (withFile(file, 'r', (descriptor) => readAt(descriptor, into, position)) < into.length) {
      throw changedWhileRead();
    }
    const cuts: Cut[] = [];
    for (
      let rest = into, size;
      (size = firstChunkLength(rest, scale, last)) > 0;
      rest = rest.subarray(size)
    ) {
      cuts.push({ sha256: sha256Of(rest.subarray(0, size)), size });
      await breathe();
    }
    return cuts;
  }

  const results: (Cut[] | ErrorData)[] = [];
  for (const read of input.reads) results.push(await cutOne(read).catch(toErrorData));
  return results;
}
