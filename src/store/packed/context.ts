import type { StoreContext } from '../content.js';
import { Tombstones } from '../records/tombstones.js';
import type { Catalog } from './catalog.js';
import type { Journal } from './journal.js';
import type { Packs } from './packs.js';
import type { Samples } from './samples.js';

/** What uploads and downloads in the packed layout work with. */
export interface PackedContext extends StoreContext {
  catalog: Catalog;
  packs: Packs;
  samples: Samples;
  journal: Journal;
  tombstones: Tombstones;
}
