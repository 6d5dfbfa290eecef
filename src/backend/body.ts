import { createHash } from 'node:crypto';
import zlib from 'node:zlib';
import { changedWhileRead, toError } from '../support/errors.js';
import { openToRead } from '../support/platform.js';
import { MiB } from '../support/units.js';

export interface FileRange {
  file: string;
  start: number;
  length: number;
}

/** Bytes that can be read any number of times, from any thread. */
export type Body = Uint8Array | FileRange;

/** With `scratch`, a file's slices all lie in it, and each is valid only until the next is taken. */
export async function* slicesOf(body: Body, size = MiB, scratch?: Buffer): AsyncGenerator<Buffer> {
  if (!('file' in body)) {
    for (let done = 0; done < body.length; done += size)
      yield Buffer.from(body.buffer, body.byteOffset + done, Math.min(size, body.length - done));
    return;
  }
  const fail = (error: unknown) => Promise.reject(toError(error));
  const handle = await openToRead(body.file).catch(fail);
  try {
    for (let done = 0; done < body.length;) {
      const length = Math.min(size, body.length - done);
      const slice = scratch ?? Buffer.allocUnsafe(length);
      const { bytesRead } = await handle.read(slice, 0, length, body.start + done).catch(fail);
      if (bytesRead === 0) throw changedWhileRead();
      done += bytesRead;
      yield slice.subarray(0, bytesRead);
    }
  } finally {
    await handle.close();
  }
}

export async function bytesOf(body: Body): Promise<Uint8Array> {
  if (!('file' in body)) return body;
  const slices: Buffer[] = [];
  for await (const slice of slicesOf(body)) slices.push(slice);
  return Buffer.concat(slices);
}

export async function md5Of(body: Body, signal: AbortSignal): Promise<Buffer> {
  const digest = createHash('md5');
  for await (const slice of slicesOf(body)) {
    signal.throwIfAborted();
    digest.update(slice);
  }
  return digest.digest();
}

/** Node has it from 20.15. */
export function canMakeCrc32(): boolean {
  return 'crc32' in zlib;
}

export async function crc32Of(body: Body): Promise<Buffer> {
  let crc = 0;
  for await (const slice of slicesOf(body)) crc = zlib.crc32(slice, crc);
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(crc);
  return bytes;
}
