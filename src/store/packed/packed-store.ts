import { join } from 'node:path';
import type { Store, Transfer } from '../store.js';
import { Tombstones } from '../tombstones.js';
import { Bundles } from './bundles.js';
import { Catalog } from './catalog.js';
import { absent, check, unreadable } from './check.js';
import { download } from './download.js';
import { Journal } from './journal.js';
import { Packs } from './packs.js';
import type { Parts } from './parts.js';
import { read } from './read.js';
import { Samples } from './samples.js';
import { upload } from './upload.js';

/** `folder` holds what this clone remembers of the bucket, all of which can be rebuilt. */
export function packedParts(transfer: Transfer, folder: string): Parts {
  return {
    ...transfer,
    catalog: new Catalog(transfer.bucket, new Bundles(transfer.bucket, join(folder, 'bundles'))),
    tombstones: new Tombstones(transfer.bucket),
    packs: new Packs(transfer.bucket),
    samples: new Samples(join(folder, 'samples')),
    journal: new Journal(join(folder, 'journal')),
  };
}

export function packedStore(parts: Parts): Store {
  return {
    upload: (waves, settle, options) => upload(parts, waves, settle, options),
    download: (wants, receiver) => download(parts, wants, receiver),
    read: (content) => read(parts, content),
    unreadable: (contents) => unreadable(parts, contents),
    absent: (contents) => absent(parts, contents),
    check: (contents, deep = false) => check(parts, contents, deep),
  };
}
