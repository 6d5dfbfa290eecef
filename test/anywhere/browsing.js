import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { createInterface } from 'node:readline';
import { crc32, deflateSync } from 'node:zlib';
import { onTestFinished } from 'vitest';
import { CLI } from '../support/world.js';

/** Runs `s3lfs browse` in a folder until the test ends. */
export async function startBrowse(folder, args = ['--no-open'], command = [process.execPath, CLI]) {
  const env = { ...folder.world.env, S3LFS_RETRIES: '0', ...folder.env };
  const child = spawn(command[0], [...command.slice(1), 'browse', ...args], {
    cwd: folder.root,
    env,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const closed = once(child, 'close');
  const stop = () => (child.kill(), closed);
  onTestFinished(stop);
  const [address] = await once(createInterface({ input: child.stdout }), 'line');
  const ask = async (name, asked = {}) =>
    (await fetch(`${address}/api/${name}?${new URLSearchParams(asked)}`)).json();
  return { address, ask, stop, raw: (path, options) => fetch(`${address}/raw/${path}`, options) };
}

/** A request with headers that `fetch` would not send. */
export async function getWith(url, headers) {
  const [response] = await once(get(url, { headers }), 'response');
  return { status: response.statusCode, body: Buffer.concat(await response.toArray()).toString() };
}

/** A PNG whose pixels `colourAt` gives as red, green and blue. */
export function png(width, height, colourAt) {
  const number = (value) => Buffer.from(Uint32Array.of(value).buffer).reverse();
  const section = (name, body) => {
    const named = Buffer.concat([Buffer.from(name), body]);
    return [number(body.length), named, number(crc32(named))];
  };
  const rows = Array.from({ length: height }, (_, y) => [
    0,
    Array.from({ length: width }, (_, x) => colourAt(x, y)),
  ]);
  return Buffer.concat([
    Buffer.from('89504e470d0a1a0a', 'hex'),
    ...section('IHDR', Buffer.concat([number(width), number(height), Buffer.of(8, 2, 0, 0, 0)])),
    ...section('IDAT', deflateSync(Buffer.from(rows.flat(3)))),
    ...section('IEND', Buffer.of()),
  ]);
}

/** Sixteen-bit mono sound at 48 kHz. */
export function wav(samples) {
  const head = Buffer.from('RIFF....WAVEfmt ....................data....');
  head.writeUInt32LE(36 + samples.length, 4);
  Buffer.from('100000000100010080bb00000077010002001000', 'hex').copy(head, 16);
  head.writeUInt32LE(samples.length, 40);
  return Buffer.concat([head, samples]);
}
