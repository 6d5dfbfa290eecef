import { statSync } from 'node:fs';
import { inspect } from '../../clone/assets/inspect.js';
import { LocalCopies } from '../../clone/copies/local-copies.js';
import { record } from '../../clone/entries/record.js';
import { uploadFiles } from '../../clone/remote/upload.js';
import type { Context } from '../../clone/session/context.js';
import { nothingTransferred, toFailure, type Transferred } from '../../clone/session/events.js';
import { RemoteStore } from '../../clone/session/remote-store.js';
import { withManifest } from '../../clone/session/session.js';
import { workTreeFile } from '../../local/files.js';
import { Partials } from '../../local/partials.js';
import type { Entry } from '../../manifest/entry.js';
import { batches, groupBy, pathsOf } from '../../support/collections.js';
import { damaged, type S3lfsError } from '../../support/errors.js';
import { remove } from '../../support/files.js';

export interface Repacked extends Transferred {
  /** The paths whose entries now point to the packed layout. */
  repacked: string[];
}

/** Content that this disk lacks is downloaded, and then deleted, this many files at a time. */
const BATCH = 128;

/** Stores the content of bare entries in the packed layout. The plain objects stay, for older commits. */
export async function repack(context: Context): Promise<Repacked> {
  return withManifest(context, async (session, { header, entries }) => {
    const bare = [...entries].flatMap(([path, { size }]) => (size === undefined ? path : []));
    const assets = await inspect(session, bare, entries);
    const paths = groupBy(assets, ({ entry }) => entry?.sha256 ?? '');
    const sizes = new Map<string, number>();
    const result: Repacked = { repacked: [], ...nothingTransferred() };
    const settle = (sha256: string, outcome: number | S3lfsError) => {
      if (typeof outcome === 'number') sizes.set(sha256, outcome);
      else for (const { path } of paths.get(sha256) ?? []) result.failures.push(toFailure(path, outcome));
    };
    const wants = Array.from(paths, ([sha256, group]) => ({ sha256, size: 0, plain: pathsOf(group) }));
    try {
      for (const batch of batches(wants, BATCH)) await repackBatch(session.remote(header), batch, settle);
    } finally {
      await record(session, {}, (manifest) => {
        const restate = new Map<string, Entry>();
        for (const { path, disk } of assets) {
          const entry = manifest.entries.get(path);
          const size = sizes.get(entry?.sha256 ?? '');
          if (!entry || size === undefined) continue;
          // A bare entry has no mode, so the file's own is taken.
          const sized = {
            sha256: entry.sha256,
            size,
            executable: disk?.sha256 === entry.sha256 && disk.runs,
          };
          restate.set(path, sized);
          if (sized.executable) session.state.setBase(path, sized);
          result.repacked.push(path);
          result.bytes += size;
        }
        return { restate };
      });
    }
    return { ...result, ...session.traffic('upload') };
  });
}

async function repackBatch(
  remote: RemoteStore,
  wants: { sha256: string; size: number; plain: string[] }[],
  settle: (sha256: string, outcome: number | S3lfsError) => void,
): Promise<void> {
  const { workTree } = remote;
  const copies = new LocalCopies(workTree);
  const partials = new Partials(workTreeFile(workTree.git, 'partial'));
  const files = new Map<string, string | undefined>();
  for (const { sha256 } of wants) files.set(sha256, await copies.checked(sha256));
  const lacking = wants.filter(({ sha256 }) => files.get(sha256) === undefined);
  try {
    await remote.store().download(lacking, {
      open: (want, form) => partials.open(want, form),
      locate: () => undefined,
      failed: ({ sha256 }, error) => settle(sha256, error),
      // The upload checks the hash as it reads.
      filled: (filled) => {
        for (const { sha256 } of filled) files.set(sha256, partials.fileFor(sha256));
        return Promise.resolve();
      },
    });
    const sources = [...files].flatMap(([sha256, file]) =>
      file === undefined ? [] : { sha256, file, size: statSync(file).size },
    );
    await uploadFiles(remote, sources, ({ sha256, size }, error) => {
      settle(sha256, error?.code === 'changed' ? damaged('it does not match its SHA-256') : (error ?? size));
    });
  } finally {
    for (const { sha256 } of lacking) remove(partials.fileFor(sha256));
  }
}
