import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { KiB } from '../support/units.js';

// Changing any number here moves the cuts, and new versions then share nothing with stored ones.
export const MIN_CHUNK = 32 * KiB;
const NORMAL = 64 * KiB;
const MAX = 256 * KiB;
const STRICT_BITS = 17;
const LOOSE_BITS = 15;
const GEAR = Int32Array.from({ length: 256 }, (_, byte) =>
  createHash('sha256').update(Uint8Array.of(byte)).digest().readInt32BE(0),
);

/** Each step of scale doubles the size of chunks. */
export const MAX_SCALE = 4;

const AVERAGE = 80 * KiB;
const TARGET_CHUNKS = 250_000;

/** The scale for a file of `size` bytes. Keeping the previous version's keeps its cuts, so it wins unless far off. */
export function scaleFor(size: number, previous?: number): number {
  const needed = Math.min(MAX_SCALE, Math.max(0, Math.ceil(Math.log2(size / AVERAGE / TARGET_CHUNKS))));
  return previous !== undefined && previous >= needed - 1 ? previous : needed;
}

export function maxChunkAt(scale: number): number {
  return MAX << scale;
}

/**
 * The length of the first chunk of `bytes`, by FastCDC. It is 0 when the cut may lie beyond them, which
 * cannot be when they are the `last` of their file.
 */
export function firstChunkLength(bytes: Uint8Array, scale: number, last: boolean): number {
  const end = Math.min(bytes.length, MAX << scale);
  const normal = Math.min(end, NORMAL << scale);
  const view = new DataView(bytes.buffer, bytes.byteOffset, end);
  const cut = findCut(view, MIN_CHUNK << scale, normal, end, -1 << (32 - STRICT_BITS - scale), GEAR);
  return cut > 0 ? cut : last || end === MAX << scale ? end : 0;
}

/** The hot loop. It touches only its arguments, all small integers and typed arrays, so that it compiles well. */
function findCut(
  bytes: DataView,
  start: number,
  normal: number,
  end: number,
  strict: number,
  gear: Int32Array,
): number {
  const loose = strict << (STRICT_BITS - LOOSE_BITS);
  let hash = 0;
  for (let index = start; index < end; index++) {
    // Four bytes a step are twice as fast, and serve until one of them may be a cut.
    for (; index < end - 4; index += 4) {
      const word = bytes.getInt32(index, true);
      const first = ((hash << 1) + (gear[word & 255] ?? 0)) | 0;
      const second = ((first << 1) + (gear[(word >>> 8) & 255] ?? 0)) | 0;
      const third = ((second << 1) + (gear[(word >>> 16) & 255] ?? 0)) | 0;
      const fourth = ((third << 1) + (gear[word >>> 24] ?? 0)) | 0;
      if ((first & loose) === 0 || (second & loose) === 0 || (third & loose) === 0 || (fourth & loose) === 0)
        break;
      hash = fourth;
    }
    hash = ((hash << 1) + (gear[bytes.getUint8(index)] ?? 0)) | 0;
    if ((hash & loose) === 0 && (index >= normal || (hash & strict) === 0)) return index + 1;
  }
  return 0;
}

/** Cuts a whole file, on this thread, as an upload would. */
export async function* cutStream(
  source: AsyncIterable<Uint8Array>,
  scale: number,
): AsyncGenerator<Uint8Array> {
  let rest = Buffer.of();
  function* cut(isLast: boolean) {
    for (let length; (length = firstChunkLength(rest, scale, isLast)) > 0; rest = rest.subarray(length))
      yield rest.subarray(0, length);
  }
  for await (const piece of source) {
    rest = Buffer.concat([rest, piece]);
    yield* cut(false);
    await setImmediate();
  }
  yield* cut(true);
}
