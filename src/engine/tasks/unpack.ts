import { closeSync, constants } from 'node:fs';
import { loadCodec, type CodecSpec } from '../../chunks/codec.js';
import { copyInto } from '../../support/bytes.js';
import { ifPossible, toErrorData, type ErrorData } from '../../support/errors.js';
import { readAt, writeAt } from '../../support/files.js';
import { sha256Of } from '../../support/hash.js';
import { writeKeepingHoles } from '../../support/holes.js';
import { openFile } from '../../support/platform.js';
import { DecodedBases, type Located } from './decoded-bases.js';
import { yielder } from './yielder.js';

/** Where to write a chunk. */
export interface FilePosition {
  file: string;
  position: number;
  /** Whether the file has its size already, and nothing but zeros there. */
  isBlank: boolean;
}

export interface Placement {
  from: Located;
  /** What its hash must start with, if that is to be checked. */
  sha256?: string;
  /** For a delta that is only to be checked, and comes without its bases. */
  isOpaque?: boolean;
  /** A file, or shared memory. */
  to?: FilePosition | Uint8Array;
}

/** `mismatch` means that the source does not hold the chunk; an error is the destination's. */
export type Unpacked = 'done' | 'mismatch' | ErrorData | Uint8Array;

/**
 * Decodes chunks. It writes those that have a destination, and makes the file if need be. With `givesBytes`, it gives
 * the bytes of the others, which may be a view of `fetched`.
 */
export async function unpack(
  input: { fetched?: Uint8Array; placements: Placement[]; codec: CodecSpec; givesBytes?: boolean },
  signal: AbortSignal,
): Promise<Unpacked[]> {
  const codec = await loadCodec(input.codec);
  const yieldIfDue = yielder(signal);
  const { fetched = Buffer.of(), placements } = input;
  const [source, written] = [
    new LatestFile(constants.O_RDONLY),
    new LatestFile(constants.O_WRONLY | constants.O_CREAT),
  ];
  const bases = new DecodedBases(
    placements.map(({ from }) => from),
    (base) => decode(base, (size) => Buffer.allocUnsafeSlow(size)),
  );
  let scratch = Buffer.alloc(0);
  const reused = (size: number) =>
    (scratch = scratch.length < size ? Buffer.allocUnsafeSlow(size) : scratch).subarray(0, size);

  function decode(from: Located, allocate: (size: number) => Uint8Array): Uint8Array | undefined {
    const { offset, size } = from;
    if ('file' in from) {
      const into = allocate(size);
      return ifPossible(() => readAt(source.open(from.file), into, offset)) === size ? into : undefined;
    }
    const { length, encoding } = from;
    const own = from.bases?.flatMap((base) => bases.get(base) ?? []);
    if (own?.length !== from.bases?.length) return undefined;
    const bytes = codec.decode(fetched.subarray(offset, offset + length), { encoding, size, bases: own });
    return bytes?.length === size ? bytes : undefined;
  }

  function place({ from, sha256, isOpaque, to }: Placement): Unpacked {
    if (isOpaque && 'length' in from)
      return codec.deltas?.isIntact(fetched.subarray(from.offset, from.offset + from.length))
        ? 'done'
        : 'mismatch';
    const bytes = decode(from, reused);
    if (!bytes || (sha256 && !sha256Of(bytes).startsWith(sha256))) return 'mismatch';
    if (!to) return input.givesBytes ? bytes : 'done';
    try {
      if (!('file' in to)) copyInto(to, 0, bytes);
      else if (!('file' in from && from.file === to.file && from.offset === to.position))
        (to.isBlank ? writeKeepingHoles : writeAt)(written.open(to.file), bytes, to.position);
      return 'done';
    } catch (error) {
      return toErrorData(error);
    }
  }

  const results: Unpacked[] = [];
  try {
    for (const placement of placements) {
      results.push(place(placement));
      bases.release(placement.from);
      await yieldIfDue();
    }
  } finally {
    source.close();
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
