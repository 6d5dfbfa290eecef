import { join } from 'node:path';
import type { Store, StoreContext } from '../content.js';
import { Tombstones } from '../records/tombstones.js';
import { Bundles } from './bundles.js';
import { Catalog } from './catalog.js';
import { absent, check, unreadable } from './check.js';
import type { PackedContext } from './context.js';
import { Journal } from './journal.js';
import { Packs } from './packs.js';
import { download } from './read/download.js';
import { read } from './read/read.js';
import { Samples } from './samples.js';
import { upload } from './write/upload.js';

/** `folder` holds what this clone remembers of the bucket, all of which can be rebuilt. */
export function packedParts(context: StoreContext, folder: string): PackedContext {
  return {
    ...context,
    catalog: new Catalog(context.bucket, new Bundles(context.bucket, join(folder, 'bundles'))),
    tombstones: new Tombstones(context.bucket),
    packs: new Packs(context.bucket),
    samples: new Samples(join(folder, 'samples')),
    journal: new Journal(join(folder, 'journal')),
  };
}

export function packedStore(context: PackedContext): Store {
  return {
    upload: (waves, settle, options) => upload(context, waves, settle, options),
    download: (wants, receiver) => download(context, wants, receiver),
    read: (content) => read(context, content),
    unreadable: (contents) => unreadable(context, contents),
    absent: (contents) => absent(context, contents),
    check: (contents, deep = false) => check(context, contents, deep),
  };
}
