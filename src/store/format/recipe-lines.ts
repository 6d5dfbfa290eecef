import { gunzipSync, gzipSync } from 'node:zlib';
import { MAX_SCALE } from '../../chunks/chunker.js';
import { BUFFER_SIZE } from '../../engine/engine.js';
import { isList, isRecord, totalSize } from '../../support/collections.js';
import { damaged, misuse } from '../../support/errors.js';
import { isId, isSha256 } from '../../support/hash.js';
import { parseJson } from '../../support/text.js';
import type { Content } from '../content.js';
import { MAX_RECIPE_BYTES, type Chunk, type Recipe } from '../packed/recipe.js';
import type { Format } from './format.js';

const MAX_LINE_BYTES = 4096;
/** Most of a bundle is passed over, which this does several times faster than a parser. */
const USUAL_HEADER = /\{"sha256":"([0-9a-f]{64})","size":\d+,"chunks":(\d+),/y;

/** What a format makes of the lines that follow a recipe's header. */
export interface ChunkLines {
  gzipLevel: number;
  isKnown(encoding: unknown): boolean;
  toLines(recipe: Recipe): unknown[][];
  fromLines(lines: unknown[], content: Content, refuse: (why?: string) => never): Chunk[];
}

/** Recipes as gzipped JSON Lines. */
export function recipesAsLines(syntax: ChunkLines): Pick<Format, 'encodeRecipes' | 'decodeRecipes'> {
  return {
    encodeRecipes: (recipes) => encodeRecipes(syntax, recipes),
    decodeRecipes: (key, body, wanted) => decodeRecipes(syntax, key, body, wanted),
  };
}

function encodeRecipes(syntax: ChunkLines, recipes: Recipe[]): Buffer {
  const lines: string[] = [];
  for (const recipe of recipes) {
    const [{ sha256, size, scale }, own] = [recipe, syntax.toLines(recipe)];
    lines.push(JSON.stringify({ sha256, size, chunks: own.length, scale }));
    for (const line of own) lines.push(JSON.stringify(line));
  }
  const text = `${lines.join('\n')}\n`;
  if (text.length > MAX_RECIPE_BYTES) throw misuse('the file has too many chunks to store');
  return gzipSync(text, { level: syntax.gzipLevel });
}

function decodeRecipes(
  syntax: ChunkLines,
  key: string,
  body: Uint8Array,
  wanted: (sha256: string) => boolean,
): Recipe[] {
  function refuse(why?: string): never {
    throw damaged(`${key} is not a valid recipe${why === undefined ? '' : `, since ${why}`}`);
  }
  let text: string;
  try {
    text = gunzipSync(body, { maxOutputLength: MAX_RECIPE_BYTES }).toString('latin1');
  } catch {
    refuse();
  }
  let position = 0;
  const skipLine = () => {
    const end = text.indexOf('\n', position);
    if (end < 0 || end - position > MAX_LINE_BYTES) refuse();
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
    if (!isRecord(header) || !isSha256(header.sha256) || !isCount(header.size) || !isCount(header.chunks))
      refuse();
    const { sha256: hash, size } = header;
    const lines: unknown[] = [];
    while (lines.length < header.chunks) lines.push(readLine());
    // Gzip's checksum has passed, so an unknown encoding is no damage.
    const isUnsupported = lines.some((line) => isList(line) && line.length > 5 && !syntax.isKnown(line[5]));
    const chunks = isUnsupported ? [] : syntax.fromLines(lines, { sha256: hash, size }, refuse);
    if (!isUnsupported && totalSize(chunks) !== size) refuse();
    const scale = isCount(header.scale) && header.scale <= MAX_SCALE ? header.scale : 0;
    if (wanted(hash))
      recipes.push({ sha256: hash, size, scale, chunks, ...(isUnsupported && { isUnsupported }) });
  }
  return recipes;
}

/** The fields that a chunk's line starts with. */
export function fieldsOf({ sha256, size, pack, offset, length, encoding }: Chunk): unknown[] {
  return [sha256, size, pack, offset, length, encoding];
}

export function toChunk(line: unknown, isHash: (value: unknown) => value is string): Chunk | undefined {
  const [sha256, size, pack, offset, length, encoding] = isList(line) ? line : [];
  const isValid = isHash(sha256) && isId(pack) && isCount(offset) && fitsBuffer(size) && fitsBuffer(length);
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
