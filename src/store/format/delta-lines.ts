import { kindOfEncoding } from '../../chunks/zstd-codec.js';
import { isList } from '../../support/collections.js';
import { chainProblem, READER_LIMITS } from '../packed/chains.js';
import { type Chunk, shortHash } from '../packed/recipe.js';
import { type ChunkLines, fieldsOf, toChunk } from './recipe-lines.js';

const isHashOrStart = (value: unknown): value is string =>
  typeof value === 'string' && /^[0-9a-f]{8}([0-9a-f]{56})?$/.test(value);

/** Format 3's chunks. A delta names earlier lines as its bases, and a line with a short hash is nothing but a base. */
export const DELTA_LINES: ChunkLines = {
  gzipLevel: 4,
  isKnown: (encoding) => typeof encoding === 'string' && kindOfEncoding(encoding) !== undefined,

  toLines(chunks) {
    const lines: unknown[][] = [];
    const numbers = new Map<Chunk, number>();
    function write(chunk: Chunk, sha256: string): number {
      const bases = chunk.bases?.map((base) => numbers.get(base) ?? write(base, shortHash(base.sha256)));
      const number = lines.length;
      const more = bases ? [bases.map((base) => number - base), chunk.origin] : [];
      lines.push([...fieldsOf({ ...chunk, sha256 }), ...more]);
      numbers.set(chunk, number);
      return number;
    }
    for (const chunk of chunks) write(chunk, chunk.sha256);
    return lines;
  },

  fromLines(lines, refuse) {
    const all: Chunk[] = [];
    for (const line of lines) {
      const chunk = toChunk(line, isHashOrStart) ?? refuse();
      if (kindOfEncoding(chunk.encoding) === 'delta') {
        const [distances, origin] = isList(line) ? line.slice(6) : [];
        if (!isList(distances) || distances.length === 0 || !isHashOrStart(origin)) return refuse();
        const baseAt = (distance: unknown) =>
          typeof distance === 'number' ? all[all.length - distance] : undefined;
        chunk.bases = distances.map(
          (each) => baseAt(each) ?? refuse('a delta has a base that is itself, or no earlier line'),
        );
        chunk.origin = origin;
      }
      all.push(chunk);
    }
    const chunks = all.filter(({ sha256 }) => sha256 !== shortHash(sha256));
    const problem = chainProblem(chunks, READER_LIMITS);
    return problem === undefined ? chunks : refuse(problem);
  },
};
