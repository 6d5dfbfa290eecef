import * as fs from 'node:fs';
import { withFile, writeAt } from './files.js';
import { KiB } from './units.js';

const BLOCK = 4 * KiB;
const ZEROS = Buffer.alloc(BLOCK);

/** Writes all but the blocks of zeros, which then take no room. The file must read as zeros there, now or once it has its size. */
export function writeKeepingHoles(descriptor: number, bytes: Uint8Array, position: number): void {
  let written = 0;
  for (let start = 0, end; start < bytes.length; start = end) {
    end = Math.min(bytes.length, start + BLOCK - ((position + start) % BLOCK));
    if (bytes[start] !== 0 || ZEROS.compare(bytes, start, end, 0, end - start) !== 0) continue;
    writeAt(descriptor, bytes.subarray(written, start), position + written);
    written = end;
  }
  writeAt(descriptor, bytes.subarray(written), position + written);
}

export function appendKeepingHoles(file: string, bytes: Uint8Array): void {
  withFile(file, 'r+', (descriptor) => {
    const { size } = fs.fstatSync(descriptor);
    writeKeepingHoles(descriptor, bytes, size);
    fs.ftruncateSync(descriptor, size + bytes.length);
  });
}
