import type { StoreContext } from '../context.js';
import { Tombstones } from '../records/tombstones.js';
import { Bundles } from './bundles.js';
import { Catalog } from './catalog.js';
import { Journal } from './journal.js';
import { Packs } from './packs.js';
import { Samples } from './samples.js';

/** Where a clone keeps what it has learnt of a bucket's packed layout. All of it can be rebuilt. */
export interface LocalIndex {
  bundles: string;
  samples: string;
  journal: string;
}

/** What the packed layout works with. */
export interface PackedContext extends StoreContext {
  catalog: Catalog;
  packs: Packs;
  samples: Samples;
  journal: Journal;
  tombstones: Tombstones;
}

export function packedContext(context: StoreContext, local: LocalIndex): PackedContext {
  return {
    ...context,
    catalog: new Catalog(context, new Bundles(context, local.bundles)),
    tombstones: new Tombstones(context),
    packs: new Packs(context),
    samples: new Samples(local.samples),
    journal: new Journal(context, local.journal),
  };
}
