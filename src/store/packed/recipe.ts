import { gunzipSync, gzipSync } from 'node:zlib';
import { damaged } from '../../backend/object-errors.js';
import { MAX_SCALE, scaleFor } from '../../chunks/chunker.js';
import type { Codec } from '../../chunks/codec.js';
import { BUFFER_SIZE } from '../../engine/engine.js';
import { isList, isRecord, sum } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import { EMPTY_SHA256, isId, isSha256 } from '../../support/hash.js';
import { parseJson } from '../../support/text.js';
import { formatBytes, GiB, MiB } from '../../support/units.js';
import type { Content } from '../content.js';

/** A slice of content, and where it lies. */
export interface Chunk extends Content {
  pack: string;
  offset: number;
  length: number;
  codec: Codec;
}

export interface Recipe extends Content {
  /** The chunker's scale, which the next version inherits. */
  scale: number;
  chunks: Chunk[];
}

/** Readers need not ask the bucket for it, and Git LFS never uploads the empty file. */
export const EMPTY_RECIPE: Recipe = { sha256: EMPTY_SHA256, size: 0, scale: scaleFor(0), chunks: [] };

export const MAX_CONTENT_SIZE = 1024 * GiB;
/** The most that a recipe or a bundle may hold, before and after gunzip. */
export const MAX_RECIPE_BYTES = 256 * MiB;
const MAX_LINE_BYTES = 4096;
/** Most of a bundle is passed over, which this does several times faster than a parser. */
const USUAL_HEADER = /\{"sha256":"([0-9a-f]{64})","size":\d+,"chunks":(\d+),/y;

export function encodeRecipes(recipes: Recipe[]): Buffer {
  const lines: string[] = [];
  for (const { sha256, size, scale, chunks } of recipes) {
    lines.push(JSON.stringify({ sha256, size, chunks: chunks.length, scale }));
    for (const c of chunks)
      lines.push(JSON.stringify([c.sha256, c.size, c.pack, c.offset, c.length, c.codec]));
  }
  const text = `${lines.join('\n')}\n`;
  if (text.length > MAX_RECIPE_BYTES) throw new S3lfsError('usage', 'the file has too many chunks to store');
  return gzipSync(text, { level: 1 });
}

/** The recipes in the object `key` that are `wanted`. The object is a stranger's input. */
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
    const chunks: Chunk[] = [];
    for (let index = 0; index < header.chunks; index++) {
      const chunk = toChunk(readLine());
      if (!chunk) throw invalid();
      chunks.push(chunk);
    }
    if (sum(chunks, (chunk) => chunk.size) !== header.size) throw invalid();
    const scale = isCount(header.scale) && header.scale <= MAX_SCALE ? header.scale : 0;
    if (wanted(header.sha256)) recipes.push({ sha256: header.sha256, size: header.size, scale, chunks });
  }
  return recipes;
}

function toChunk(line: unknown): Chunk | undefined {
  if (!isList(line)) return undefined;
  const [sha256, size, pack, offset, length, codec] = line;
  if (!isSha256(sha256) || !isId(pack) || !isCount(offset) || !fitsBuffer(size) || !fitsBuffer(length)) {
    return undefined;
  }
  if (codec === 'raw' || codec === 'gzip') return { sha256, size, pack, offset, length, codec };
  throw new S3lfsError('corrupt', 'the content is compressed in a way that this version cannot read', {
    hint: 'upgrade s3lfs',
  });
}

function isCount(value: unknown): value is number {
  return typeof value === 'number' && Number.isSafeInteger(value) && value >= 0;
}

function fitsBuffer(value: unknown): value is number {
  return isCount(value) && value > 0 && value <= BUFFER_SIZE;
}

/** Each chunk of a recipe with its position in the content. */
export function* positioned(recipe: Recipe): Generator<{ chunk: Chunk; position: number }> {
  let position = 0;
  for (const chunk of recipe.chunks) {
    yield { chunk, position };
    position += chunk.size;
  }
}

export function pastSizeLimit(): S3lfsError {
  const message = `the file is larger than the limit of ${formatBytes(MAX_CONTENT_SIZE)}`;
  return new S3lfsError('usage', message, { hint: 'split it into several files' });
}
