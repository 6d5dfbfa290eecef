import * as zlib from 'node:zlib';
import { once } from '../support/async.js';

/** One frame at a time. A dictionary is raw content. */
export interface Zstd {
  compress(bytes: Uint8Array, level: number, dictionary?: Uint8Array): Uint8Array;
  /** Undefined unless `frame` is valid, and holds exactly `size` bytes. */
  expand(frame: Uint8Array, size: number, dictionary?: Uint8Array): Uint8Array | undefined;
}

/** Node's own zstd where that has dictionaries, and else a WebAssembly build. */
export const loadZstd = once(async () => builtInZstd() ?? webAssemblyZstd());

interface BuiltInOptions {
  dictionary?: Uint8Array;
  params?: Record<number, number>;
  chunkSize?: number;
  maxOutputLength?: number;
}
type BuiltIn = Record<
  'zstdCompressSync' | 'zstdDecompressSync',
  (bytes: Uint8Array, options: BuiltInOptions) => Uint8Array
>;

/** The numbers of two of zstd's parameters, which Node 20's types lack. */
const [COMPRESSION_LEVEL, WINDOW_LOG_MAX] = [100, 100];
const MAX_WINDOW_LOG = 24;

export function builtInZstd(): Zstd | undefined {
  const { zstdCompressSync, zstdDecompressSync } = zlib as Partial<BuiltIn>;
  if (!zstdCompressSync || !zstdDecompressSync) return undefined;
  const zstd: Zstd = {
    compress: (bytes, level, dictionary) =>
      zstdCompressSync(bytes, { dictionary, params: { [COMPRESSION_LEVEL]: level } }),
    expand: (frame, size, dictionary) =>
      expanded(frame, size, () =>
        zstdDecompressSync(frame, {
          dictionary,
          params: { [WINDOW_LOG_MAX]: MAX_WINDOW_LOG },
          chunkSize: size + 64,
          maxOutputLength: size + 1,
        }),
      ),
  };
  // Some versions take a dictionary and ignore it.
  const sample = Uint8Array.from({ length: 256 }, (_, index) => index);
  return zstd.compress(sample, 1, sample).length < sample.length / 4 ? zstd : undefined;
}

/** The package has one instance, and starting it again would spoil the contexts that are in use. */
export const webAssemblyZstd = once(async (): Promise<Zstd> => {
  const { default: wasm } = await import('@bokuweb/zstd-wasm');
  await wasm.init();
  const [encoder, decoder, none] = [wasm.createCCtx(), wasm.createDCtx(), new Uint8Array()];
  return {
    compress: (bytes, level, dictionary = none) => wasm.compressUsingDict(encoder, bytes, dictionary, level),
    expand: (frame, size, dictionary = none) =>
      expanded(frame, size, () =>
        wasm.decompressUsingDict(decoder, frame, dictionary, { defaultHeapSize: size }),
      ),
  };
});

function expanded(frame: Uint8Array, size: number, expand: () => Uint8Array): Uint8Array | undefined {
  try {
    // A decoder may set aside as much memory as the frame asks for.
    const bytes = (statedSize(frame) ?? size) === size ? expand() : undefined;
    return bytes?.length === size ? bytes : undefined;
  } catch {
    return undefined;
  }
}

const MAGIC = 0xfd2fb528;

/** The content size in a frame's header (RFC 8878, 3.1.1.1), if it has one. It throws for what is no frame. */
function statedSize(frame: Uint8Array): number | undefined {
  const view = new DataView(frame.buffer, frame.byteOffset, frame.length);
  const descriptor = view.getUint8(4);
  if (view.getUint32(0, true) !== MAGIC || (descriptor & 3) !== 0) throw new RangeError('not a frame');
  const isOneSegment = (descriptor & 0x20) !== 0;
  const at = isOneSegment ? 5 : 6;
  switch (descriptor >> 6) {
    case 0:
      return isOneSegment ? view.getUint8(at) : undefined;
    case 1:
      return view.getUint16(at, true) + 256;
    case 2:
      return view.getUint32(at, true);
    default:
      return Number(view.getBigUint64(at, true));
  }
}
