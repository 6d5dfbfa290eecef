import type { Entry } from '../manifest/entry.js';
import type { Header } from '../manifest/header.js';
import type { Content, Source } from '../store/store.js';
import { batches } from '../support/collections.js';
import type { S3lfsError } from '../support/errors.js';
import { MiB } from '../support/units.js';
import { FILE_WEIGHT } from '../transfer/hash-files.js';
import type { Session } from './session.js';
import { sign } from './sign.js';

const WAVE_WEIGHT = 256 * MiB;

/** Files are hashed, and looked for in the bucket, a wave at a time. */
export function inWaves<T extends { size: number }>(items: T[]): T[][] {
  return batches(items, WAVE_WEIGHT, ({ size }) => size + FILE_WEIGHT);
}

/** What the store needs to find an entry's content. `twins` are other paths that have had the same. */
export function contentOf(
  path: string,
  { sha256, size }: Pick<Entry, 'sha256' | 'size'>,
  twins: string[] = [],
): Content {
  return size === undefined ? { sha256, size: 0, plain: [path, ...twins] } : { sha256, size };
}

/** Uploads, and then lets go of the snapshots that are no longer the only copy. */
export async function upload<S extends Source>(
  session: Session,
  header: Header,
  waves: AsyncIterable<S[]> | Iterable<S[]>,
  settle: (source: S, error?: S3lfsError) => void,
): Promise<void> {
  const stored = new Map<string, boolean>();
  await session.openStore(header, 'upload').upload(waves, (source, error) => {
    // In the plain layout, one content may have to be stored under several paths.
    stored.set(source.sha256, !error && stored.get(source.sha256) !== false);
    settle(source, error);
  });
  const pending = session.snapshots.list();
  for (const [sha256, isStored] of stored)
    if (isStored && pending.has(sha256)) session.snapshots.release(sha256, session.cache);
  await sign(
    session,
    header,
    [...stored].flatMap(([sha256, isStored]) => (isStored ? sha256 : [])),
  );
}
