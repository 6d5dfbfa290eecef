// In an array of numbers, the bytes that hold signs and exponents vary far less than the others, and so compress
// better apart from them. Plane `i` of width `w` has the bytes at `i`, `i + w`, `i + 2w` and so on.

const WIDTHS = [2, 4, 8];
const LANES = 8;
const SAMPLE_SIZE = 1024;
/** Below this, a frame for each plane costs more than it saves. */
const MIN_SIZE = 4 * SAMPLE_SIZE;

const seen = new Uint8Array(256);

/** The size of the numbers that `bytes` seem to be an array of, or 1. It looks at a sample of the middle. */
export function numberWidth(bytes: Uint8Array): number {
  if (bytes.length < MIN_SIZE) return 1;
  const start = (bytes.length - SAMPLE_SIZE) >> 1;
  const variety = new Array<number>(LANES).fill(0);
  seen.fill(0);
  for (let lane = 0; lane < LANES; lane++) {
    let count = 0;
    for (let at = start + lane; at < start + SAMPLE_SIZE; at += LANES) {
      const byte = bytes[at] ?? 0;
      if (seen[byte] !== lane + 1) count++;
      seen[byte] = lane + 1;
    }
    variety[lane] = count;
  }
  const most = Math.max(...variety);
  if (Math.min(...variety) > 0.6 * most) return 1;
  const repeatsEvery = (width: number) =>
    variety.every((count, lane) => Math.abs(count - (variety[(lane + width) % LANES] ?? 0)) <= most / 3);
  return WIDTHS.find(repeatsEvery) ?? 1;
}

export function planeSize(size: number, width: number, plane: number): number {
  return Math.max(0, Math.ceil((size - plane) / width));
}

export function splitPlanes(bytes: Uint8Array, width: number): Uint8Array[] {
  if (width === 1) return [bytes];
  return Array.from({ length: width }, (_, plane) => {
    const own = Buffer.allocUnsafe(planeSize(bytes.length, width, plane));
    for (let index = 0, at = plane; index < own.length; index++, at += width) own[index] = bytes[at] ?? 0;
    return own;
  });
}

export function joinPlanes(planes: Uint8Array[], size: number): Uint8Array {
  const width = planes.length;
  if (width === 1 && planes[0]) return planes[0];
  const bytes = Buffer.allocUnsafeSlow(size);
  planes.forEach((own, plane) => {
    for (let index = 0, at = plane; index < own.length; index++, at += width) bytes[at] = own[index] ?? 0;
  });
  return bytes;
}
