import { gunzipSync, gzipSync } from 'node:zlib';
import { compress } from '../../chunks/gzip.js';
import { isRecord } from '../../support/collections.js';
import { parseJson } from '../../support/text.js';
import { MiB } from '../../support/units.js';
import { TRASH } from '../plain/keys.js';
import type { ContentKind, Format, RecordKind } from './format.js';
import { decodeRecipes, encodeRecipes } from './recipe-lines.js';

const [HASH, ID] = [/^[0-9a-f]{64}$/, /^[0-9a-f]{32}$/];

/** For each kind, what its keys start with, and what may follow. */
const KEYS: Record<ContentKind | RecordKind, [start: string, name: RegExp]> = {
  pack: ['packs/', ID],
  recipe: ['recipes/', HASH],
  bundle: ['bundles/', ID],
  purged: ['purged/', ID],
  'bundle-list': ['bundles.json', /^$/],
  lock: ['locks/', HASH],
  'lock-probe': ['locks/probe', /^$/],
  handover: ['handovers/', HASH],
  tombstone: ['tombstones/', HASH],
  marker: ['repositories/', /^[0-9a-f]{32,64}$/],
  claim: ['repositories/claims/', ID],
};
const KINDS = Object.keys(KEYS) as (keyof typeof KEYS)[];

function parseKey(key: string): ReturnType<Format['parseKey']> {
  const nameAs = (kind: keyof typeof KEYS) => key.slice(KEYS[kind][0].length);
  const kind = KINDS.find((each) => key.startsWith(KEYS[each][0]) && KEYS[each][1].test(nameAs(each)));
  return kind && { kind, name: nameAs(kind) };
}

export const FORMAT_2: Format = {
  keyOf: (kind, name) => KEYS[kind][0] + name,
  parseKey,
  trash: TRASH,

  encodeRecord(kind, { fields }) {
    const json = Buffer.from(`${JSON.stringify(fields)}\n`);
    return kind === 'claim' ? gzipSync(json) : json;
  },
  decodeRecord(key, body) {
    const { kind, name = '' } = parseKey(key) ?? {};
    try {
      const json = kind === 'claim' ? gunzipSync(body, { maxOutputLength: 64 * MiB }) : Buffer.from(body);
      const fields = parseJson(json.toString());
      return isRecord(fields) ? { name, fields } : undefined;
    } catch {
      return undefined;
    }
  },

  encodeRecipes,
  decodeRecipes,

  codec: 'gzip',
  overhead: 0,
  storedFormsOf: (chunk) => [chunk, compress(chunk, 'always') ?? []].flat(),
};
