import { closeSync, constants } from 'node:fs';
import { decode, type Codec } from '../../chunks/codec.js';
import { toErrorData, type ErrorData } from '../../support/errors.js';
import { readAt, writeAt } from '../../support/files.js';
import { sha256Of } from '../../support/hash.js';
import { writeKeepingHoles } from '../../support/holes.js';
import { openFile } from '../../support/platform.js';
import { breather } from './breather.js';

/** A chunk, where to read it, and where to write it. */
export interface Placement {
  /** What it must be, if that is to be checked. */
  sha256?: string;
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

/** Writes chunks from `source`, a fetched range or a local file, into files, which it makes if need be. */
export async function unpack(
  input: { source: Uint8Array | string; placements: Placement[] },
  signal: AbortSignal,
): Promise<Placed[]> {
  const breathe = breather(signal);
  const { source } = input;
  const [from, to] = [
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

  function place(placement: Placement): Placed {
    const stored = read(placement);
    const bytes = stored && decode(stored, placement.codec, placement.size);
    if (bytes?.length !== placement.size || (placement.sha256 && sha256Of(bytes) !== placement.sha256))
      return 'mismatch';
    if (source === placement.file && placement.offset === placement.position) return 'done';
    try {
      const write = placement.isBlank ? writeKeepingHoles : writeAt;
      write(to.open(placement.file), bytes, placement.position);
      return 'done';
    } catch (error) {
      return toErrorData(error);
    }
  }

  const results: Placed[] = [];
  try {
    for (const placement of input.placements) {
      results.push(place(placement));
      await breathe();
    }
  } finally {
    from.close();
    to.close();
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
