import { closeSync, constants } from 'node:fs';
import { codecNamed } from '../../chunks/codec.js';
import { type ErrorData, toErrorData } from '../../support/errors.js';
import { readAt, writeAt } from '../../support/files.js';
import { sha256Of } from '../../support/hash.js';
import { writeKeepingHoles } from '../../support/holes.js';
import { openFile } from '../../support/platform.js';
import { yielder } from './yielder.js';

/** Where to write a chunk. */
export interface FilePosition {
  file: string;
  position: number;
  /** Whether the file has its size already, and nothing but zeros there. */
  isBlank: boolean;
}

/** A chunk in the source. */
export interface Placement {
  /** What it must be, if that is to be checked. */
  sha256?: string;
  size: number;
  offset: number;
  length: number;
  /** Absent where the source is a local file, which holds the chunk as it is. */
  encoding?: string;
  bases?: Uint8Array[];
  to?: FilePosition;
}

/** `mismatch` means that the source does not hold the chunk; an error is the destination's. */
export type Unpacked = 'done' | 'mismatch' | ErrorData | Uint8Array;

/**
 * Decodes chunks from `source`, a fetched range or a local file. It writes those that have a destination, and makes the
 * file if need be. With `givesBytes`, it gives the bytes of the others, which may be a view of `source`.
 */
export async function unpack(
  input: { source: Uint8Array | string; placements: Placement[]; codec: string; givesBytes?: boolean },
  signal: AbortSignal,
): Promise<Unpacked[]> {
  const codec = codecNamed(input.codec);
  const yieldIfDue = yielder(signal);
  const { source } = input;
  const [from, written] = [
    new LatestFile(constants.O_RDONLY),
    new LatestFile(constants.O_WRONLY | constants.O_CREAT),
  ];
  let scratch = Buffer.alloc(0);

  function read({ offset, length }: Placement): Uint8Array | undefined {
    if (typeof source !== 'string') return source.subarray(offset, offset + length);
    if (scratch.length < length) scratch = Buffer.allocUnsafeSlow(length);
    try {
      const into = scratch.subarray(0, length);
      return into.subarray(0, readAt(from.open(source), into, offset));
    } catch {
      return undefined;
    }
  }

  function place(placement: Placement): Unpacked {
    const { sha256, size, encoding, bases, to } = placement;
    const stored = read(placement);
    const bytes = stored && encoding !== undefined ? codec.decode(stored, { encoding, size, bases }) : stored;
    if (bytes?.length !== size || (sha256 && sha256Of(bytes) !== sha256)) return 'mismatch';
    if (!to) return input.givesBytes ? bytes : 'done';
    if (source === to.file && placement.offset === to.position) return 'done';
    try {
      (to.isBlank ? writeKeepingHoles : writeAt)(written.open(to.file), bytes, to.position);
      return 'done';
    } catch (error) {
      return toErrorData(error);
    }
  }

  const results: Unpacked[] = [];
  try {
    for (const placement of input.placements) {
      results.push(place(placement));
      await yieldIfDue();
    }
  } finally {
    from.close();
    written.close();
  }
  return results;
}

/** Keeps a file open until another is asked for. */
class LatestFile {
  private current?: { file: string; descriptor: number };

  constructor(private readonly flags: number) {}

  open(file: string): number {
    if (this.current?.file !== file) this.close();
    return (this.current ??= { file, descriptor: openFile(file, this.flags) }).descriptor;
  }

  close(): void {
    const { current } = this;
    this.current = undefined;
    if (current) closeSync(current.descriptor);
  }
}
