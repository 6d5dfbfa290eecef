import { initializeCanvas, readPsd } from 'ag-psd';
import { checkSize, Refusal, toBitmap, toScreen } from './pixels.js';

initializeCanvas(
  () => {
    throw new Error('a worker has no canvas');
  },
  (width, height) => new ImageData(width, height),
);

/** The flattened picture that Photoshop and others save after the layers. */
export function decode(buffer: ArrayBuffer): Promise<ImageBitmap> {
  const header = new DataView(buffer);
  if (header.getUint32(0) !== 0x38425053) throw new Error('no signature');
  checkSize(header.getUint32(18), header.getUint32(14));
  const { imageData, imageResources } = readPsd(buffer, {
    useImageData: true,
    skipLayerImageData: true,
    skipThumbnail: true,
    skipLinkedFilesData: true,
  });
  if (!imageData || imageResources?.versionInfo?.hasRealMergedData === false)
    throw new Refusal('This file has no flattened picture. Save it with “Maximize compatibility” on.');
  const { data, width, height } = imageData;
  if (data.BYTES_PER_ELEMENT === 1) return toBitmap(data, width, height);
  const bytes = new Uint8ClampedArray(data.length);
  const isFloat = data instanceof Float32Array;
  for (let at = 0; at < data.length; at++) {
    const value = data[at] ?? 0;
    bytes[at] = !isFloat ? value / 257 : at % 4 === 3 ? 255 * value : toScreen(value);
  }
  return toBitmap(bytes, width, height);
}
