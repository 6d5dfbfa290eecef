// Restores assets from a copy of the bucket, without s3lfs. It follows docs/format.md.
//
//   node restore.js MANIFEST COPY/PREFIX OUTPUT
//
// Format 3 needs Node 24.6 or later, or else `npm install @bokuweb/zstd-wasm`.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import * as zlib from 'node:zlib';

const [manifest, store, output] = process.argv.slice(2);
if (!output) throw new Error('usage: node restore.js MANIFEST COPY/PREFIX OUTPUT');

// A content may be in either format, whatever the manifest's is.
const SUFFIXES = ['-3', ''].filter((suffix) => fs.existsSync(join(store, `packs${suffix}`)));
const unzstd = SUFFIXES.includes('-3') && (await loadZstd());

async function loadZstd() {
  if (process.versions.node.localeCompare('24.6', 'en', { numeric: true }) >= 0)
    return (frame, _size, dictionary) => zlib.zstdDecompressSync(frame, { dictionary });
  const { default: wasm } = await import('@bokuweb/zstd-wasm');
  await wasm.init();
  const context = wasm.createDCtx();
  return (frame, size, dictionary = Buffer.of()) =>
    wasm.decompressUsingDict(context, frame, dictionary, { defaultHeapSize: size });
}

// Recipes and bundles hold the same lines: a header, then that content's chunks and their bases.
const recipes = new Map();
function readRecipes(file, suffix) {
  let lines;
  for (const text of zlib.gunzipSync(fs.readFileSync(file)).toString().trimEnd().split('\n')) {
    const value = JSON.parse(text);
    if (!Array.isArray(value)) recipes.set(value.sha256, (lines = []));
    else {
      const [hash, size, pack, offset, length, encoding, distances = []] = value;
      const bases = suffix ? distances.map((distance) => lines[lines.length - distance]) : [];
      lines.push({ hash, size, pack: `packs${suffix}/${pack}`, offset, length, encoding, bases, suffix });
    }
  }
}
for (const suffix of SUFFIXES.toReversed()) {
  const bundles = join(store, `bundles${suffix}`);
  if (fs.existsSync(bundles))
    for (const name of fs.readdirSync(bundles)) readRecipes(join(bundles, name), suffix);
}

function readBlob({ pack, offset, length }) {
  const blob = Buffer.alloc(length);
  const descriptor = fs.openSync(join(store, pack));
  fs.readSync(descriptor, blob, 0, length, offset);
  fs.closeSync(descriptor);
  return blob;
}

function joinPlanes(payload, width, size) {
  const bytes = Buffer.alloc(size);
  for (let plane = 0, at = 0; plane < width; plane++) {
    const frame = payload.subarray(at + 4, (at += 4 + payload.readUInt32LE(at)));
    unzstd(frame, Math.ceil((size - plane) / width)).forEach(
      (byte, index) => (bytes[plane + index * width] = byte),
    );
  }
  return bytes;
}

/** `decoded` keeps the bases that several deltas of one chain share. */
function readChunk(line, decoded = new Map()) {
  const [method, width, start] = line.encoding.split(':');
  if (!line.suffix) return method === 'gzip' ? zlib.gunzipSync(readBlob(line)) : readBlob(line);
  for (const base of line.bases) if (!decoded.has(base)) decoded.set(base, readChunk(base, decoded));
  const bases = Buffer.concat(line.bases.map((base) => decoded.get(base)));
  const payload = readBlob(line).subarray(0, line.bases.length > 0 ? -16 : -12);
  switch (method) {
    case 'raw':
      return payload;
    case 'zstd':
      return unzstd(payload, line.size);
    case 'planes':
      return joinPlanes(payload, Number(width), line.size);
    case 'dict':
      return unzstd(payload, line.size, Buffer.concat([Buffer.alloc(8), bases]));
    case 'diff':
      return joinPlanes(payload, Number(width), line.size).map(
        (byte, at) => byte + (bases[Number(start) + at] ?? 0),
      );
    default:
      throw new Error(`a newer release wrote the encoding ${line.encoding}`);
  }
}

function chunksOf(sha256, size) {
  for (const suffix of SUFFIXES) {
    const file = join(store, `recipes${suffix}`, sha256);
    if (!recipes.has(sha256) && fs.existsSync(file)) readRecipes(file, suffix);
  }
  if (size !== '0' && !recipes.has(sha256)) throw new Error(`${sha256} has no recipe`);
  return recipes.get(sha256)?.filter(({ hash }) => hash.length === 64) ?? [];
}

// This reads entries as s3lfs writes them. A manifest that was reformatted needs a YAML parser.
const ENTRY =
  /^ {2}(?:\? )?(.+?)(?:\r?\n {2})?: \{sha256: "?([0-9a-f]{64})"?, size: (\d+)(, executable: true)?\}\r?$/gm;

for (const [, key, sha256, size, executable] of fs.readFileSync(manifest, 'utf8').matchAll(ENTRY)) {
  const path = key.startsWith('"') ? JSON.parse(key) : key;
  const file = resolve(output, path);
  if (!file.startsWith(resolve(output) + sep)) throw new Error(`${key} leads outside ${output}`);
  const chunks = chunksOf(sha256, size);

  fs.mkdirSync(dirname(file), { recursive: true });
  const descriptor = fs.openSync(file, 'wx', executable ? 0o777 : 0o666);
  const hash = createHash('sha256');
  for (const chunk of chunks) {
    const bytes = readChunk(chunk);
    hash.update(bytes);
    fs.writeFileSync(descriptor, bytes);
  }
  fs.closeSync(descriptor);
  if (hash.digest('hex') !== sha256) throw new Error(`${key} is damaged`);
  console.log(key);
}
