import { unzipSync } from 'fflate';
import { LIMITS } from '../../serve/browse/media.js';
import { decodeNative, Refusal } from './pixels.js';

const PICTURES = ['mergedimage.png', 'preview.png'];

/** Krita's file is a zip, with the flattened picture and a small one. */
export function decode(buffer: ArrayBuffer): Promise<ImageBitmap> {
  const files = unzipSync(new Uint8Array(buffer), {
    filter: ({ name, originalSize }) => PICTURES.includes(name) && originalSize <= LIMITS.previewBytes,
  });
  const [png] = PICTURES.flatMap((name) => (files[name] ? [files[name]] : []));
  if (!png) throw new Refusal('This file was saved with no picture of itself.');
  return decodeNative(new Blob([png]));
}
