import { DataUtils } from 'three';
import { EXRLoader } from 'three/addons/loaders/EXRLoader.js';
import { KiB } from '../../support/units.js';
import { checkSize, toBitmap, toScreen } from './pixels.js';

const WINDOW = 'dataWindow\0box2i\0';

export function decode(buffer: ArrayBuffer): Promise<ImageBitmap> {
  const found = new TextDecoder('latin1').decode(buffer.slice(0, 1024 * KiB)).indexOf(WINDOW);
  if (found < 0) throw new Error('no window');
  const corner = (index: number) =>
    new DataView(buffer).getInt32(found + WINDOW.length + 4 + 4 * index, true);
  checkSize(corner(2) - corner(0) + 1, corner(3) - corner(1) + 1);

  const { data, width, height } = new EXRLoader().parse(buffer);
  if (!(data instanceof Uint16Array) || !width || !height) throw new Error('no pixels');
  const tableOf = (convert: (value: number) => number) =>
    Uint8ClampedArray.from({ length: 2 ** 16 }, (_, half) => convert(DataUtils.fromHalfFloat(half)));
  const [colours, alphas] = [tableOf(toScreen), tableOf((value) => 255 * value)];
  const bytes = new Uint8ClampedArray(4 * width * height);
  for (let at = 0; at < bytes.length; at++) bytes[at] = (at % 4 === 3 ? alphas : colours)[data[at] ?? 0] ?? 0;
  return toBitmap(bytes, width, height, true);
}
