// Small files in artists' formats. `colourAt` gives red, green and blue, from the top left.
import { gzipSync } from 'node:zlib';
import { writePsdBuffer } from 'ag-psd';
import { zipSync } from 'fflate';
import UTIF from 'utif2';
import { png } from '../anywhere/browsing.js';

const rowsOf = (width, height, colourAt) =>
  Array.from({ length: height }, (_, y) => Array.from({ length: width }, (_, x) => colourAt(x, y)));
const rgbaOf = (rows) => Buffer.from(rows.flat().flatMap((colour) => [...colour, 255]));
const bytesOf = (Type, ...values) => Buffer.from(Type.of(...values).buffer);

/** Bottom up, as most programs write it. */
export function tga(width, height, colourAt) {
  const pixels = rowsOf(width, height, colourAt)
    .reverse()
    .flat()
    .flatMap((colour) => colour.toReversed());
  return Buffer.concat([
    Buffer.of(0, 0, 2),
    Buffer.alloc(9),
    bytesOf(Uint16Array, width, height),
    Buffer.of(24, 0),
    Buffer.from(pixels),
  ]);
}

export function psd(width, height, colourAt) {
  const data = new Uint8ClampedArray(rgbaOf(rowsOf(width, height, colourAt)));
  return writePsdBuffer({ width, height, imageData: { width, height, data } });
}

export function tiff(width, height, colourAt) {
  return Buffer.from(
    UTIF.encodeImage(new Uint8Array(rgbaOf(rowsOf(width, height, colourAt))).buffer, width, height),
  );
}

export function kra(width, height, colourAt) {
  return Buffer.from(
    zipSync({
      mimetype: Buffer.from('application/x-krita'),
      'mergedimage.png': png(width, height, colourAt),
    }),
  );
}

export function blend(width, height, colourAt) {
  const block = (code, body) => [Buffer.from(code), bytesOf(Uint32Array, body.length, 0, 0, 0, 1), body];
  const picture = Buffer.concat([
    bytesOf(Uint32Array, width, height),
    rgbaOf(rowsOf(width, height, colourAt).reverse()),
  ]);
  return gzipSync(
    Buffer.concat([
      Buffer.from('BLENDER-v293'),
      ...block('REND', Buffer.alloc(72)),
      ...block('TEST', picture),
    ]),
  );
}

/** Each channel is 0 or 255. */
export function exr(width, height, colourAt) {
  const attribute = (name, type, body) => [
    Buffer.from(`${name}\0${type}\0`),
    bytesOf(Int32Array, body.length),
    body,
  ];
  const channels = [...'BGR'].flatMap((name) => [Buffer.from(`${name}\0`), bytesOf(Int32Array, 1, 0, 1, 1)]);
  const window = bytesOf(Int32Array, 0, 0, width - 1, height - 1);
  const header = Buffer.concat([
    bytesOf(Int32Array, 20000630, 2),
    ...attribute('channels', 'chlist', Buffer.concat([...channels, Buffer.of(0)])),
    ...attribute('compression', 'compression', Buffer.of(0)),
    ...attribute('dataWindow', 'box2i', window),
    ...attribute('displayWindow', 'box2i', window),
    ...attribute('lineOrder', 'lineOrder', Buffer.of(0)),
    Buffer.of(0),
  ]);
  const lines = rowsOf(width, height, colourAt).map((row, y) =>
    Buffer.concat([
      bytesOf(Int32Array, y, 6 * width),
      bytesOf(
        Uint16Array,
        ...[2, 1, 0].flatMap((channel) => row.map((colour) => (colour[channel] > 0 ? 0x3c00 : 0))),
      ),
    ]),
  );
  const offsets = lines.map(({ length }, y) => BigInt(header.length + 8 * height + y * length));
  return Buffer.concat([header, bytesOf(BigUint64Array, ...offsets), ...lines]);
}

/** A triangle, in a file that names another for its numbers. */
export function gltf(name) {
  const model = {
    asset: { version: '2.0' },
    scenes: [{ nodes: [0] }],
    nodes: [{ mesh: 0 }],
    meshes: [{ primitives: [{ attributes: { POSITION: 0 } }] }],
    accessors: [
      { bufferView: 0, componentType: 5126, count: 3, type: 'VEC3', min: [0, 0, 0], max: [2, 1, 0] },
    ],
    bufferViews: [{ buffer: 0, byteLength: 36 }],
    buffers: [{ uri: `${name}.bin`, byteLength: 36 }],
  };
  return {
    [`${name}.gltf`]: JSON.stringify(model),
    [`${name}.bin`]: bytesOf(Float32Array, 0, 0, 0, 2, 0, 0, 0, 1, 0),
  };
}
