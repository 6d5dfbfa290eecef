import { Gunzip } from 'fflate';
import { Decompress } from 'fzstd';
import { KiB, MiB } from '../../support/units.js';
import { checkSize, Refusal, toBitmap } from './pixels.js';

const START_BYTES = 2 * MiB;

/** The picture that Blender saves in the block `TEST`, which only blocks named `REND` come before. */
export async function decode(buffer: ArrayBuffer): Promise<ImageBitmap> {
  const bytes = await uncompressedStart(new Uint8Array(buffer));
  const view = new DataView(bytes.buffer);
  const textAt = (at: number, length: number) => String.fromCharCode(...bytes.subarray(at, at + length));
  // Blender 5 has a longer header, and other fields in a block's.
  const [header, longer, pointer, order] =
    /^BLENDER(?:(17)-01v\d{4}|([_-])([vV])\d{3})/.exec(textAt(0, 17)) ?? [];
  if (header === undefined) throw new Error('no signature');
  const [blockBytes, lengthAt] = longer ? [32, 16] : [pointer === '-' ? 24 : 20, 4];
  const numberAt = (at: number) => view.getUint32(at, order !== 'V');
  let at = header.length;
  while (textAt(at, 4) === 'REND') at += blockBytes + numberAt(at + lengthAt);
  if (textAt(at, 4) !== 'TEST') throw new Refusal('This file was saved with no picture of itself.');
  const [width, height] = [numberAt(at + blockBytes), numberAt(at + blockBytes + 4)];
  checkSize(width, height);
  return toBitmap(bytes.subarray(at + blockBytes + 8), width, height, true);
}

async function uncompressedStart(bytes: Uint8Array<ArrayBuffer>): Promise<Uint8Array> {
  const Stream = { 0x1f: Gunzip, 0x28: Decompress }[bytes[0] ?? 0];
  if (!Stream) return bytes;
  const pieces: Uint8Array<ArrayBuffer>[] = [];
  let length = 0;
  const stream = new Stream((piece: Uint8Array) => (pieces.push(piece.slice()), (length += piece.length)));
  for (let at = 0; at < bytes.length && length < START_BYTES; at += 4 * KiB)
    stream.push(bytes.subarray(at, at + 4 * KiB));
  return new Uint8Array(await new Blob(pieces).arrayBuffer());
}
