import type { Box, Jobs } from './jobs.js';

const CHANGED = [255, 40, 140, 255];
/** Changes are boxed in a grid of so many cells a side. */
const CELLS = 24;

/** The new picture in faint grey, with each pixel marked that only one has, or that is more than `tolerance` off. */
export function difference({ old, now, tolerance }: Jobs['difference'][0]): Jobs['difference'][1] {
  const [width, height] = [Math.max(old.width, now.width), Math.max(old.height, now.height)];
  const [sharedWidth, sharedHeight] = [Math.min(old.width, now.width), Math.min(old.height, now.height)];
  const canvas = new OffscreenCanvas(width, height);
  const context = canvas.getContext('2d', { willReadFrequently: true });
  if (!context) throw new Error('no canvas');
  const pixelsOf = (picture: ImageBitmap) => {
    context.clearRect(0, 0, width, height);
    context.drawImage(picture, 0, 0);
    return context.getImageData(0, 0, width, height);
  };
  const [{ data: was }, result] = [pixelsOf(old), pixelsOf(now)];
  const { data } = result;
  const gapAt = (at: number) => Math.abs((was[at] ?? 0) - (data[at] ?? 0));
  const [boxes, cell] = [new Map<number, Box>(), Math.max(width, height) / CELLS];
  let changed = 0;
  for (let y = 0, at = 0; y < height; y++)
    for (let x = 0; x < width; x++, at += 4) {
      const isInOne = (x < old.width && y < old.height) !== (x < now.width && y < now.height);
      const isShared = x < sharedWidth && y < sharedHeight;
      if (
        isInOne ||
        (isShared && Math.max(gapAt(at), gapAt(at + 1), gapAt(at + 2), gapAt(at + 3)) > tolerance)
      ) {
        changed++;
        data.set(CHANGED, at);
        const key = CELLS * Math.floor(y / cell) + Math.floor(x / cell);
        const box = boxes.get(key);
        if (!box) boxes.set(key, { left: x, top: y, right: x + 1, bottom: y + 1 });
        else [box.left, box.right, box.bottom] = [Math.min(box.left, x), Math.max(box.right, x + 1), y + 1];
      } else {
        data[at] =
          data[at + 1] =
          data[at + 2] =
            ((data[at] ?? 0) + 2 * (data[at + 1] ?? 0) + (data[at + 2] ?? 0)) / 4;
        data[at + 3] = (data[at + 3] ?? 0) / 3;
      }
    }
  context.putImageData(result, 0, 0);
  return { marked: canvas.transferToImageBitmap(), changed, boxes: [...boxes.values()] };
}
