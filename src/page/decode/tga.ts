import { TGALoader } from 'three/addons/loaders/TGALoader.js';
import { checkSize, toBitmap } from './pixels.js';

const HEADER_BYTES = 18;

export function decode(buffer: ArrayBuffer): Promise<ImageBitmap> {
  const view = new DataView(buffer);
  const [width, height] = [view.getUint16(12, true), view.getUint16(14, true)];
  if (![1, 2, 3].includes(view.getUint8(2) & ~8)) throw new Error('unknown type');
  checkSize(width, height);
  requireWhole(view, width * height);
  const { data } = new TGALoader().parse(buffer);
  if (!(data instanceof Uint8Array)) throw new Error('no pixels');
  // Some programs write a fourth byte that they leave at zero.
  if (data.every((byte, at) => at % 4 < 3 || byte === 0))
    for (let at = 3; at < data.length; at += 4) data[at] = 255;
  return toBitmap(data, width, height);
}

/** The loader would fill what is missing with black. */
function requireWhole(view: DataView, pixels: number): void {
  const bytesOf = (at: number) => Math.ceil(view.getUint8(at) / 8);
  let end = HEADER_BYTES + view.getUint8(0) + view.getUint16(5, true) * bytesOf(7);
  const hasRuns = view.getUint8(2) > 8;
  if (!hasRuns) end += pixels * bytesOf(16);
  for (let done = 0; hasRuns && done < pixels;) {
    const packet = view.getUint8(end);
    done += (packet & 127) + 1;
    end += 1 + bytesOf(16) * (packet > 127 ? 1 : packet + 1);
  }
  if (end > view.byteLength) throw new Error('cut short');
}
