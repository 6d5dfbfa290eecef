// Restores assets from a copy of the bucket, without s3lfs. It follows docs/format.md.
//
//   node restore.js MANIFEST COPY/PREFIX OUTPUT
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { gunzipSync } from 'node:zlib';

const [manifest, store, output] = process.argv.slice(2);
if (!output) throw new Error('usage: node restore.js MANIFEST COPY/PREFIX OUTPUT');

// Recipes and bundles hold the same lines: a header, then that content's chunks.
const recipes = new Map();
function readRecipes(file) {
  let chunks;
  for (const line of gunzipSync(fs.readFileSync(file)).toString().trimEnd().split('\n')) {
    const value = JSON.parse(line);
    if (Array.isArray(value)) chunks.push(value);
    else recipes.set(value.sha256, (chunks = []));
  }
}
const bundles = join(store, 'bundles');
if (fs.existsSync(bundles)) for (const name of fs.readdirSync(bundles)) readRecipes(join(bundles, name));

function readChunk([, , pack, offset, length, codec]) {
  const stored = Buffer.alloc(length);
  const descriptor = fs.openSync(join(store, 'packs', pack));
  fs.readSync(descriptor, stored, 0, length, offset);
  fs.closeSync(descriptor);
  return codec === 'gzip' ? gunzipSync(stored) : stored;
}

// This reads entries as s3lfs writes them. A manifest that was reformatted needs a YAML parser.
const ENTRY =
  /^ {2}(?:\? )?(.+?)(?:\r?\n {2})?: \{sha256: "?([0-9a-f]{64})"?, size: \d+(, executable: true)?\}\r?$/gm;

for (const [, key, sha256, executable] of fs.readFileSync(manifest, 'utf8').matchAll(ENTRY)) {
  const path = key.startsWith('"') ? JSON.parse(key) : key;
  const file = resolve(output, path);
  if (!file.startsWith(resolve(output) + sep)) throw new Error(`${key} leads outside ${output}`);
  if (!recipes.has(sha256)) readRecipes(join(store, 'recipes', sha256));

  fs.mkdirSync(dirname(file), { recursive: true });
  const descriptor = fs.openSync(file, 'wx', executable ? 0o777 : 0o666);
  const hash = createHash('sha256');
  for (const chunk of recipes.get(sha256)) {
    const bytes = readChunk(chunk);
    hash.update(bytes);
    fs.writeFileSync(descriptor, bytes);
  }
  fs.closeSync(descriptor);
  if (hash.digest('hex') !== sha256) throw new Error(`${key} is damaged`);
  console.log(key);
}
