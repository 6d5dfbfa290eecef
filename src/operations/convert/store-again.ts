import { statSync } from 'node:fs';
import { LocalCopies } from '../../clone/copies/local-copies.js';
import { uploadFiles } from '../../clone/remote/upload.js';
import type { RemoteStore } from '../../clone/session/remote-store.js';
import { workTreeFile } from '../../local/files.js';
import { Partials } from '../../local/partials.js';
import type { Content } from '../../store/index.js';
import { batches } from '../../support/collections.js';
import { damaged, type S3lfsError } from '../../support/errors.js';
import { remove } from '../../support/files.js';
import { GiB } from '../../support/units.js';

export type Version = Content & { path: string; previous?: Content };

/** Content that this disk lacks is downloaded, and then deleted, this much at a time. */
const BATCH_WEIGHT = GiB;
const [MIN_WEIGHT, UNKNOWN_WEIGHT] = [BATCH_WEIGHT / 10_000, BATCH_WEIGHT / 128];

/** Stores different contents, in order, as the manifest has new content stored. `settle` hears each one's size or error. */
export async function storeAgain(
  remote: RemoteStore,
  versions: Version[],
  settle: (sha256: string, outcome: number | S3lfsError) => void,
): Promise<void> {
  const weightOf = ({ size, plain }: Version) => (plain ? UNKNOWN_WEIGHT : Math.max(MIN_WEIGHT, size));
  for (const batch of batches(versions, BATCH_WEIGHT, weightOf)) await storeBatch(remote, batch, settle);
}

async function storeBatch(
  remote: RemoteStore,
  versions: Version[],
  settle: Parameters<typeof storeAgain>[2],
): Promise<void> {
  const { workTree } = remote;
  const copies = new LocalCopies(workTree);
  const partials = new Partials(workTreeFile(workTree.git, 'partial'));
  const files = new Map<string, string | undefined>();
  for (const { sha256 } of versions) files.set(sha256, await copies.checked(sha256));
  const lacking = versions.flatMap((each) =>
    files.get(each.sha256) === undefined ? { ...each, similar: each.previous } : [],
  );
  try {
    await remote.store().download(lacking, {
      open: (want, form) => partials.open(want, form),
      locate(sha256) {
        const file = files.get(sha256);
        return file === undefined ? undefined : { file };
      },
      failed: ({ sha256 }, error) => settle(sha256, error),
      // The upload checks the hash as it reads.
      filled: (filled) => {
        for (const { sha256 } of filled) files.set(sha256, partials.fileFor(sha256));
        return Promise.resolve();
      },
    });
    const sources = versions.flatMap(({ sha256, path, previous }) => {
      const file = files.get(sha256);
      return file === undefined ? [] : { sha256, path, previous, file, size: statSync(file).size };
    });
    const conclude = ({ sha256, size }: Content, error?: S3lfsError) =>
      settle(sha256, error?.code === 'changed' ? damaged('it does not match its SHA-256') : (error ?? size));
    // Whatever kept a cleanup from these before keeps it from the new copies.
    await uploadFiles(remote, sources, conclude, { guard: false });
  } finally {
    for (const { sha256 } of lacking) remove(partials.fileFor(sha256));
  }
}
