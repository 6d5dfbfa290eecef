import { LIMITS } from '../../serve/browse/media.js';
import { withCommas } from '../../support/units.js';

/** An error whose message is for the user. Any other means that the file is damaged. */
export class Refusal extends Error {}

/** To be called before anything of that size is made. */
export function checkSize(width: number, height: number): void {
  if (!(width > 0 && height > 0)) throw new Error('no size');
  if (width * height > LIMITS.pixels)
    throw new Refusal(
      `This picture has ${withCommas(width)} × ${withCommas(height)} pixels. Up to ${LIMITS.pixels / 1e6} million are shown.`,
    );
}

/** `rgba` has four bytes for each pixel. */
export function toBitmap(
  rgba: ArrayBufferView,
  width: number,
  height: number,
  isBottomUp = false,
): Promise<ImageBitmap> {
  const bytes = new Uint8ClampedArray(rgba.buffer as ArrayBuffer, rgba.byteOffset, 4 * width * height);
  return createImageBitmap(
    new ImageData(bytes, width, height),
    isBottomUp ? { imageOrientation: 'flipY' } : {},
  );
}

/** A value of linear light as a screen's byte. What is brighter than white is white. */
export function toScreen(value: number): number {
  return 255 * (value <= 0.0031308 ? 12.92 * value : 1.055 * value ** (1 / 2.4) - 0.055);
}

/** A picture in a format that the browser knows. A small PNG can claim any size. */
export async function decodeNative(blob: Blob): Promise<ImageBitmap> {
  const head = new DataView(await blob.slice(0, 24).arrayBuffer());
  if (head.byteLength === 24 && head.getUint32(0) === 0x89504e47)
    checkSize(head.getUint32(16), head.getUint32(20));
  const bitmap = await createImageBitmap(blob);
  checkSize(bitmap.width, bitmap.height);
  return bitmap;
}
