import UTIF from 'utif2';
import { isList } from '../../support/collections.js';
import { checkSize, toBitmap } from './pixels.js';

const TAGS = { width: 256, height: 257, strips: [273, 279], tiles: [324, 325] } as const;

/** The first page. */
export function decode(buffer: ArrayBuffer): Promise<ImageBitmap> {
  const [page] = UTIF.decode(buffer);
  if (!page) throw new Error('no page');
  const numbersIn = (tag: number) =>
    [page[`t${tag}`]].flatMap((value) => (isList(value) ? value.map(Number) : []));
  checkSize(numbersIn(TAGS.width)[0] ?? 0, numbersIn(TAGS.height)[0] ?? 0);
  for (const [starts, lengths] of [TAGS.strips, TAGS.tiles].map(
    ([a, b]) => [numbersIn(a), numbersIn(b)] as const,
  ))
    if (starts.some((start, index) => start + (lengths[index] ?? 0) > buffer.byteLength))
      throw new Error('cut short');
  UTIF.decodeImage(buffer, page);
  return toBitmap(UTIF.toRGBA8(page), page.width, page.height);
}
