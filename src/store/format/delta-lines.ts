import { kindOfEncoding } from '../../chunks/zstd-codec.js';
import { isList } from '../../support/collections.js';
import { chainProblem, READER_LIMITS } from '../packed/chains.js';
import { originOf, shortHash, type Chunk } from '../packed/recipe.js';
import { fieldsOf, toChunk, type ChunkLines } from './recipe-lines.js';

const isHashOrStart = (value: unknown): value is string =>
  typeof value === 'string' && /^[0-9a-f]{8}([0-9a-f]{56})?$/.test(value);

/** Format 3's chunks. A delta names earlier lines as its bases, and a line with a short hash is nothing but a base. */
export const DELTA_LINES: ChunkLines = {
  gzipLevel: 4,
  isKnown: (encoding) => typeof encoding === 'string' && kindOfEncoding(encoding) !== undefined,

  toLines(recipe) {
    const own = originOf(recipe);
    const lines: unknown[][] = [];
    const numbers = new Map<Chunk, number>();
    function write(chunk: Chunk, sha256: string): number {
      const bases = chunk.bases?.map((base) => numbers.get(base) ?? write(base, shortHash(base.sha256)));
      const number = lines.length;
      const [distances = [], origin = own] = [bases?.map((base) => number - base), chunk.origin];
      const more = origin === own ? (bases ? [distances] : []) : [distances, origin];
      lines.push([...fieldsOf({ ...chunk, sha256 }), ...more]);
      numbers.set(chunk, number);
      return number;
    }
    for (const chunk of recipe.chunks) write(chunk, chunk.sha256);
    return lines;
  },

  fromLines(lines, content, refuse) {
    const [all, own]: [Chunk[], string] = [[], originOf(content)];
    const baseAt = (distance: unknown) =>
      (typeof distance === 'number' ? all[all.length - distance] : undefined) ??
      refuse('a delta has a base that is itself, or no earlier line');
    for (const line of lines) {
      const chunk = toChunk(line, isHashOrStart) ?? refuse();
      const [distances = [], origin = own] = isList(line) ? line.slice(6) : [];
      const isDelta = kindOfEncoding(chunk.encoding) === 'delta';
      if (!isList(distances) || distances.length > 0 !== isDelta || !isHashOrStart(origin)) return refuse();
      chunk.origin = origin;
      if (isDelta) chunk.bases = distances.map(baseAt);
      all.push(chunk);
    }
    const chunks = all.filter(({ sha256 }) => sha256 !== shortHash(sha256));
    const problem = chainProblem(chunks, READER_LIMITS);
    return problem === undefined ? chunks : refuse(problem);
  },
};
