import { FILE_WEIGHT } from '../../engine/hash-files.js';
import type { Header } from '../../manifest/header.js';
import type { Settle, Source, Waves } from '../../store/store.js';
import { batches } from '../../support/collections.js';
import { MiB } from '../../support/units.js';
import type { Session } from '../session/session.js';
import { sign } from './sign.js';

const WAVE_WEIGHT = 256 * MiB;
const FIRST_WAVE_WEIGHT = 32 * MiB;

/** Files are hashed, and looked for in the bucket, a wave at a time. The first is small, so that the link starts soon. */
export function inWaves<T extends { size: number }>(items: T[]): T[][] {
  const weightOf = ({ size }: T) => size + FILE_WEIGHT;
  const [first] = batches(items, FIRST_WAVE_WEIGHT, weightOf);
  return first ? [first, ...batches(items.slice(first.length), WAVE_WEIGHT, weightOf)] : [];
}

/** Uploads, and then lets go of the snapshots that are no longer the only copy. */
export async function upload<S extends Source>(
  session: Session,
  header: Header,
  waves: Waves<S>,
  settle: Settle<S>,
  options?: { afresh?: boolean },
): Promise<void> {
  const stored = new Map<string, boolean>();
  let signing: Promise<void> | undefined;
  async function* signedWaves() {
    for await (const wave of waves) {
      yield wave;
      const hashes = wave.map(({ sha256 }) => sha256);
      // If this fails, the next upload tries again.
      if (hashes.length > 0) signing ??= sign(session, header, hashes).catch(() => undefined);
    }
  }
  await session.openStore(header, 'upload').upload(
    signedWaves(),
    (source, error) => {
      // In the plain layout, one content may have to be stored under several paths.
      stored.set(source.sha256, !error && stored.get(source.sha256) !== false);
      settle(source, error);
    },
    options,
  );
  const pending = session.snapshots.list();
  for (const [sha256, isStored] of stored)
    if (isStored && pending.has(sha256)) session.snapshots.release(sha256, session.cache);
  await signing;
}
