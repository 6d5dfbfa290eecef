import { gunzipSync, gzipSync } from 'node:zlib';
import { MAX_SCALE } from '../../chunks/chunker.js';
import { BUFFER_SIZE } from '../../engine/engine.js';
import { isList, isRecord, totalSize } from '../../support/collections.js';
import { damaged, misuse } from '../../support/errors.js';
import { isId, isSha256 } from '../../support/hash.js';
import { parseJson } from '../../support/text.js';
import { type Chunk, MAX_RECIPE_BYTES, type Recipe } from '../packed/recipe.js';

// Format 2's recipes: gzipped JSON Lines.
const MAX_LINE_BYTES = 4096;
/** Most of a bundle is passed over, which this does several times faster than a parser. */
const USUAL_HEADER = /\{"sha256":"([0-9a-f]{64})","size":\d+,"chunks":(\d+),/y;

export function encodeRecipes(recipes: Recipe[]): Buffer {
  const lines: string[] = [];
  for (const { sha256, size, scale, chunks } of recipes) {
    lines.push(JSON.stringify({ sha256, size, chunks: chunks.length, scale }));
    for (const c of chunks)
      lines.push(JSON.stringify([c.sha256, c.size, c.pack, c.offset, c.length, c.encoding]));
  }
  const text = `${lines.join('\n')}\n`;
  if (text.length > MAX_RECIPE_BYTES) throw misuse('the file has too many chunks to store');
  return gzipSync(text, { level: 1 });
}

export function decodeRecipes(key: string, body: Uint8Array, wanted: (sha256: string) => boolean): Recipe[] {
  const invalid = () => damaged(`${key} is not a valid recipe`);
  let text: string;
  try {
    text = gunzipSync(body, { maxOutputLength: MAX_RECIPE_BYTES }).toString('latin1');
  } catch {
    throw invalid();
  }
  let position = 0;
  const skipLine = () => {
    const end = text.indexOf('\n', position);
    if (end < 0 || end - position > MAX_LINE_BYTES) throw invalid();
    position = end + 1;
  };
  const readLine = () => {
    const start = position;
    skipLine();
    return parseJson(text.slice(start, position));
  };

  const recipes: Recipe[] = [];
  while (position < text.length) {
    USUAL_HEADER.lastIndex = position;
    const [, sha256, count] = USUAL_HEADER.exec(text) ?? [];
    if (sha256 !== undefined && !wanted(sha256)) {
      for (let index = 0; index <= Number(count); index++) skipLine();
      continue;
    }
    const header = readLine();
    if (!isRecord(header) || !isSha256(header.sha256) || !isCount(header.size) || !isCount(header.chunks)) {
      throw invalid();
    }
    const { sha256: hash, size } = header;
    const lines: unknown[] = [];
    while (lines.length < header.chunks) lines.push(readLine());
    const isUnsupported = lines.some(hasNewerEncoding);
    const chunks = isUnsupported ? [] : lines.flatMap((line) => toChunk(line) ?? []);
    if (!isUnsupported && (chunks.length < lines.length || totalSize(chunks) !== size)) throw invalid();
    const scale = isCount(header.scale) && header.scale <= MAX_SCALE ? header.scale : 0;
    if (wanted(hash))
      recipes.push({ sha256: hash, size, scale, chunks, ...(isUnsupported && { isUnsupported }) });
  }
  return recipes;
}

/** Gzip's checksum has passed, so an unknown codec is no damage. */
function hasNewerEncoding(line: unknown): boolean {
  return isList(line) && line.length > 5 && line[5] !== 'raw' && line[5] !== 'gzip';
}

function toChunk(line: unknown): Chunk | undefined {
  const [sha256, size, pack, offset, length, encoding] = isList(line) ? line : [];
  const isValid = isSha256(sha256) && isId(pack) && isCount(offset) && fitsBuffer(size) && fitsBuffer(length);
  return isValid && typeof encoding === 'string'
    ? { sha256, size, pack, offset, length, encoding }
    : undefined;
}

function isCount(value: unknown): value is number {
  return typeof value === 'number' && Number.isSafeInteger(value) && value >= 0;
}

function fitsBuffer(value: unknown): value is number {
  return isCount(value) && value > 0 && value <= BUFFER_SIZE;
}
