import { gunzipSync, gzipSync } from 'node:zlib';
import { isRecord } from '../../support/collections.js';
import { isSha256 } from '../../support/hash.js';
import { parseJson } from '../../support/text.js';
import { MiB } from '../../support/units.js';
import { TRASH } from '../plain/keys.js';
import { BlobSearch } from './blob-search.js';
import type { Format } from './format.js';
import { keysWith } from './keys.js';
import { fieldsOf, recipesAsLines, toChunk } from './recipe-lines.js';

const keys = keysWith('');

export const FORMAT_2: Format = {
  ...keys,
  trash: TRASH,

  encodeRecord(kind, { fields }) {
    const json = Buffer.from(`${JSON.stringify(fields)}\n`);
    return kind === 'claim' ? gzipSync(json) : json;
  },
  decodeRecord(key, body) {
    const { kind, name = '' } = keys.parseKey(key) ?? {};
    try {
      const json = kind === 'claim' ? gunzipSync(body, { maxOutputLength: 64 * MiB }) : Buffer.from(body);
      const fields = parseJson(json.toString());
      return isRecord(fields) ? { name, fields } : undefined;
    } catch {
      return undefined;
    }
  },

  ...recipesAsLines({
    gzipLevel: 1,
    isKnown: (encoding) => encoding === 'raw' || encoding === 'gzip',
    toLines: ({ chunks }) => chunks.map(fieldsOf),
    fromLines: (lines, _content, refuse) => lines.map((line) => toChunk(line, isSha256) ?? refuse()),
  }),

  codec: { name: 'gzip' },
  overhead: 0,
  hasDeltas: false,
  newChunkFinder: () => new BlobSearch(),
};
