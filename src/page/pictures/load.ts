import type { FileInfo } from '../../serve/browse/answers.js';
import { bytesToShow, isDecoded, LIMITS } from '../../serve/browse/media.js';
import { formatBytes } from '../../support/units.js';
import type { Source } from '../decode/jobs.js';
import { checkSize } from '../decode/pixels.js';
import { explainFailure, rawUrl, request } from '../server.js';
import { decodeOnce } from './decoder.js';

/** An element keeps an animation, and draws an SVG where it can run nothing. */
export type Picture = HTMLImageElement | ImageBitmap;

export async function loadPicture(file: FileInfo, signal: AbortSignal): Promise<Picture> {
  if (isDecoded(file.path)) return decodeOnce('picture', await loadSource(file, signal), signal);
  requireSmallEnough(file);
  const picture = new Image();
  signal.addEventListener('abort', () => picture.complete || picture.removeAttribute('src'));
  await new Promise((resolve, reject) => {
    Object.assign(picture, {
      onload: resolve,
      onerror: () => explainFailure(file).catch(reject),
      src: rawUrl(file),
    });
  });
  checkSize(picture.width, picture.height);
  return picture;
}

export async function loadSource(file: FileInfo, signal: AbortSignal): Promise<Source> {
  return toSource(file, await fetchToShow(file, signal));
}

/** With `mustBeHere`, the status is 504 for what is only in the bucket. */
export function fetchToShow(file: FileInfo, signal: AbortSignal, mustBeHere = false): Promise<Response> {
  requireSmallEnough(file);
  const headers = new Headers(mustBeHere ? { 'cache-control': 'only-if-cached' } : {});
  if (bytesToShow(file) !== (file.size ?? 0)) headers.set('range', `bytes=0-${bytesToShow(file) - 1}`);
  return request(rawUrl(file), { headers, signal }, mustBeHere ? [504] : []);
}

export async function toSource(file: FileInfo, response: Response): Promise<Source> {
  return {
    path: file.path,
    url: response.url,
    blob: await response.blob().catch(() => explainFailure(file)),
  };
}

function requireSmallEnough(file: FileInfo): void {
  if (bytesToShow(file) > LIMITS.previewBytes)
    throw new Error(`This file is too large to show. The most is ${formatBytes(LIMITS.previewBytes)}.`);
}
