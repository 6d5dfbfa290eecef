// What the bucket holds, by docs/format.md, and with none of s3lfs's own code.
import wasm from '@bokuweb/zstd-wasm';
import { gunzipSync } from 'node:zlib';
import { sha256 } from '../support/data.js';
import { unseal } from '../support/unseal.js';

// This spoils the contexts of any other user of the package in the process, so only the simulation may load this file.
await wasm.init();
const decoder = wasm.createDCtx();
const unzstd = (frame, dictionary = Buffer.of()) => wasm.decompressUsingDict(decoder, frame, dictionary);

function decodeFormat3(blob, [, size, , , , encoding], bases) {
  const [method, width, start] = encoding.split(':');
  const [payload, joined] = [blob.subarray(0, bases.length > 0 ? -16 : -12), Buffer.concat(bases)];
  if (method === 'raw') return payload;
  if (method === 'zstd' || method === 'dict')
    return unzstd(payload, Buffer.concat([Buffer.alloc(8), joined]));
  const bytes = Buffer.alloc(size);
  if (method === 'diff') joined.copy(bytes, 0, Number(start));
  for (let plane = 0, at = 0; plane < width; plane++)
    unzstd(payload.subarray(at + 4, (at += 4 + payload.readUInt32LE(at)))).forEach(
      (byte, index) => (bytes[plane + index * width] += byte),
    );
  return bytes;
}

/** The hash of what a recipe's lines come to, unless a blob is lost or erased. */
function hashOf(lines, { suffix, open }, packOf) {
  const decoded = [];
  try {
    for (const line of lines) {
      const [, , pack, offset, length, encoding, distances = []] = line;
      const blob = open('blob', packOf(pack).subarray(offset, offset + length));
      const bases = distances.map((distance) => decoded.at(-distance));
      decoded.push(suffix ? decodeFormat3(blob, line, bases) : encoding === 'gzip' ? gunzipSync(blob) : blob);
    }
  } catch {
    return undefined;
  }
  return sha256(Buffer.concat(decoded.filter((_, index) => lines[index][0].length === 64)));
}

/** By the body of a recipe or bundle: its hashes, and the packs that they were read from. */
const answers = new WeakMap();

function hashesIn(body, format, packOf) {
  const known = answers.get(body);
  if (known && [...known.packs].every(([pack, bytes]) => packOf(pack) === bytes)) return known.hashes;
  const [packs, hashes] = [new Map(), []];
  const lines = gunzipSync(format.open('recipes', body))
    .toString()
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  while (lines.length > 0)
    hashes.push(
      hashOf(lines.splice(0, lines.shift().chunks), format, (pack) =>
        packs.set(pack, packOf(pack)).get(pack),
      ),
    );
  answers.set(body, { packs, hashes });
  return hashes;
}

/** The hashes that a reader could get from the bucket. */
export function readable(team) {
  const { objects, prefix } = team;
  const hashes = new Set();
  // In the plain layout, a version can be had only under the paths that it was stored for.
  const places = new Set();
  hashes.hasAt = (path, hash) => hashes.has(hash) && (places.size === 0 || places.has(`${hash}/${path}`));
  for (const [key, { body }] of objects) {
    const [, folder = '', kind, suffix = '', name] =
      new RegExp(`^${prefix}/(?:trash/old-)?(encrypted/)?(recipes|bundles|assets)(-3)?/(.*)`).exec(key) ?? [];
    const packOf = (pack) => objects.get(`${prefix}/${folder}packs${suffix}/${pack}`)?.body;
    const open = (purpose, bytes) => (folder ? unseal(team, purpose, bytes) : bytes);
    if (kind === 'assets') {
      hashes.add(sha256(name.endsWith('.gz') ? gunzipSync(body) : body));
      places.add(name.replace(/\.gz$/, ''));
    } else if (kind !== undefined)
      for (const hash of hashesIn(body, { suffix, open }, packOf)) if (hash) hashes.add(hash);
  }
  return hashes;
}
