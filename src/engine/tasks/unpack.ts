import { decode, type Codec } from '../../chunks/codec.js';
import { toErrorData, type ErrorData } from '../../support/errors.js';
import { readAt, withFile, writeAt } from '../../support/files.js';
import { sha256Of } from '../../support/hash.js';
import { writeKeepingHoles } from '../../support/holes.js';
import { breather } from './breather.js';

/** A chunk, where to read it, and where to write it. */
export interface Placement {
  sha256: string;
  size: number;
  offset: number;
  length: number;
  codec: Codec;
  file: string;
  position: number;
  /** Whether the file has its size already, and nothing but zeros there. */
  isBlank: boolean;
}

/** `mismatch` means that the source does not hold the chunk; an error is the target's. */
export type Placed = 'done' | 'mismatch' | ErrorData;

/** Writes chunks from `source`, a fetched range or a local file, into files that exist. Each is checked first. */
export async function unpack(
  input: { source: Uint8Array | string; placements: Placement[] },
  signal: AbortSignal,
): Promise<Placed[]> {
  const breathe = breather(signal);
  const { source } = input;
  let scratch = Buffer.alloc(0);

  function read({ offset, length }: Placement): Uint8Array | undefined {
    if (typeof source !== 'string') return source.subarray(offset, offset + length);
    if (scratch.length < length) scratch = Buffer.allocUnsafeSlow(length);
    try {
      const into = scratch.subarray(0, length);
      return into.subarray(
        0,
        withFile(source, 'r', (descriptor) => readAt(descriptor, into, offset)),
      );
    } catch {
      return undefined;
    }
  }

  function place(placement: Placement): Placed {
    const stored = read(placement);
    const bytes = stored && decode(stored, placement.codec, placement.size);
    if (bytes?.length !== placement.size || sha256Of(bytes) !== placement.sha256) return 'mismatch';
    if (source === placement.file && placement.offset === placement.position) return 'done';
    try {
      const write = placement.isBlank ? writeKeepingHoles : writeAt;
      withFile(placement.file, 'r+', (descriptor) => write(descriptor, bytes, placement.position));
      return 'done';
    } catch (error) {
      return toErrorData(error);
    }
  }

  const results: Placed[] = [];
  for (const placement of input.placements) {
    results.push(place(placement));
    await breathe();
  }
  return results;
}
