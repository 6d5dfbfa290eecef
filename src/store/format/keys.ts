import type { ContentKind, Format, RecordKind } from './format.js';

const [HASH, ID] = [/^[0-9a-f]{64}$/, /^[0-9a-f]{32}$/];

/** The keys of a format whose content lies in folders with this suffix. All formats have the same records. */
export function keysWith(suffix: string): Pick<Format, 'keyOf' | 'parseKey'> {
  // For each kind, what its keys start with, and what may follow.
  const keys: Record<ContentKind | RecordKind, [start: string, name: RegExp]> = {
    pack: [`packs${suffix}/`, ID],
    recipe: [`recipes${suffix}/`, HASH],
    bundle: [`bundles${suffix}/`, ID],
    purged: [`purged${suffix}/`, ID],
    'bundle-list': [`bundles${suffix}.json`, /^$/],
    lock: ['locks/', HASH],
    'lock-probe': ['locks/probe', /^$/],
    handover: ['handovers/', HASH],
    tombstone: ['tombstones/', HASH],
    marker: ['repositories/', /^[0-9a-f]{32,64}$/],
    claim: ['repositories/claims/', ID],
  };
  const kinds = Object.keys(keys) as (keyof typeof keys)[];
  return {
    keyOf: (kind, name) => keys[kind][0] + name,
    parseKey(key) {
      const nameAs = (kind: keyof typeof keys) => key.slice(keys[kind][0].length);
      const kind = kinds.find((each) => key.startsWith(keys[each][0]) && keys[each][1].test(nameAs(each)));
      return kind && { kind, name: nameAs(kind) };
    },
  };
}
