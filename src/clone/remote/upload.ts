import { FILE_WEIGHT } from '../../engine/hash-files.js';
import type { Settle, Source, Store, UploadOptions, Waves } from '../../store/index.js';
import { awaitedLater, once, PendingWork } from '../../support/async.js';
import { batches, getOrSet, groupBy, hashesOf, pathsOf, totalSize } from '../../support/collections.js';
import { toError, type S3lfsError } from '../../support/errors.js';
import { lstatIfExists } from '../../support/files.js';
import { MiB } from '../../support/units.js';
import { LocalCopies } from '../copies/local-copies.js';
import { keepsUnpublished, releaseSnapshot } from '../copies/retention.js';
import { RemoteStore } from '../session/remote-store.js';
import { claim, findOrigin } from './claim.js';
import { leaveMarker } from './marker.js';
import { Siblings } from './siblings.js';

const WAVE_WEIGHT = 256 * MiB;
const FIRST_WAVE_WEIGHT = 32 * MiB;

/** Files are hashed, and looked for in the bucket, a wave at a time. The first is small, so that the link starts soon. */
export function inWaves<T extends { size: number }>(items: T[]): T[][] {
  const weightOf = ({ size }: T) => size + FILE_WEIGHT;
  const [first] = batches(items, FIRST_WAVE_WEIGHT, weightOf);
  return first ? [first, ...batches(items.slice(first.length), WAVE_WEIGHT, weightOf)] : [];
}

interface Options extends UploadOptions {
  /** False where something else keeps a copy until a commit that names it is pushed. */
  guard?: boolean;
  /** For an upload that does not stand in for a push of the pending snapshots. */
  keepsSnapshots?: boolean;
  /** For a caller that uploads again and again, and keeps what the store has learnt. */
  store?: Store;
}

/** Uploads. What this clone will not keep a snapshot of until it is pushed counts only once it is also claimed. */
export async function upload<S extends Source>(
  remote: RemoteStore,
  waves: Waves<S>,
  settle: Settle<S>,
  { guard = true, keepsSnapshots, store = remote.store('upload'), ...options }: Options = {},
): Promise<void> {
  const { workTree } = remote;
  const { snapshots, scheduler } = workTree;
  const [pending, kept] = [snapshots.list(), snapshots.kept.list()];
  const staysHere = (sha256: string) =>
    (pending.has(sha256) || kept.has(sha256)) && keepsUnpublished(workTree);
  const claims = new WeakMap<S, () => Promise<S3lfsError | undefined>>();
  const stored = new Map<string, boolean>();
  const settling = new PendingWork();
  // Starting git takes far longer once the buffers are in use.
  const findOnce = once(() => awaitedLater(findOrigin(workTree)));
  let marking: Promise<void> | undefined;
  const [copies, siblings] = [new LocalCopies(workTree), new Siblings(workTree.git)];

  async function* announcedWaves() {
    for await (const wave of waves) {
      const hashes = [...new Set(hashesOf(wave))];
      const exposed = hashes.filter((sha256) => guard && !staysHere(sha256));
      const origin = exposed.length > 0 ? findOnce() : undefined;
      const claiming = once(() => claim(remote, exposed, { origin }).then(() => undefined, toError));
      for (const source of wave) if (guard && !staysHere(source.sha256)) claims.set(source, claiming);
      siblings.expect(wave);
      yield wave;
      // By now the store has answered once, so wrong credentials have cost one request.
      void claiming();
      // If this fails, the next upload tries again.
      if (hashes.length > 0) marking ??= leaveMarker(remote, hashes).catch(() => undefined);
    }
  }
  async function settleClaimed(source: S, failure?: S3lfsError): Promise<void> {
    const error = failure ?? (await claims.get(source)?.());
    if (error && error === scheduler.signal.reason && !failure) return;
    // In the plain layout, one content may have to be stored under several paths.
    if (pending.has(source.sha256)) stored.set(source.sha256, !error && stored.get(source.sha256) !== false);
    if (!error) workTree.purgedHere.forget(source.sha256);
    settle(source, error);
  }
  const settleLater: Settle<S> = (source, error) => settling.add(settleClaimed(source, error));
  try {
    await store.upload(announcedWaves(), settleLater, {
      locate: (sha256) => copies.close(sha256),
      siblingsOf: (file) => siblings.of(file),
      ...options,
    });
  } finally {
    await settling.all();
  }
  await marking;
  scheduler.signal.throwIfAborted();
  for (const [sha256, isStored] of stored) if (isStored && !keepsSnapshots) releaseSnapshot(workTree, sha256);
}

/** Like `upload`, for files that are all known beforehand. */
export function uploadFiles<S extends Source>(
  remote: RemoteStore,
  sources: S[],
  settle: Settle<S>,
  options?: Options,
): Promise<void> {
  remote.workTree.progress.upload.total += totalSize(sources);
  return upload(remote, inWaves(sources), settle, options);
}

/** Uploads each version from the first good copy on this disk. `settle` hears its size, an error, or nothing if it has none. */
export async function uploadCopies<V extends Omit<Source, 'file'> & { path: string }>(
  remote: RemoteStore,
  versions: V[],
  settle: (version: V, outcome: S3lfsError | number | undefined) => void,
  options: Options,
): Promise<void> {
  const copies = new LocalCopies(remote.workTree);
  const twins = groupBy(versions, ({ sha256 }) => sha256);
  for (let rest = versions; rest.length > 0;) {
    const sources: (Source & { version: V })[] = [];
    const found = new Map<string, Promise<string | undefined>>();
    for (const version of rest) {
      const { sha256, plain = [] } = version;
      const file = await getOrSet(found, sha256, () => copies.find(sha256, pathsOf(twins.get(sha256) ?? [])));
      if (file !== undefined)
        sources.push({ ...version, version, file, size: Number(lstatIfExists(file)?.size ?? 0) });
      // In the plain layout, the bucket may have it under another path.
      else if (plain.length > 1 && !options.isRepair) sources.push({ ...version, version, file: '' });
      else settle(version, undefined);
    }
    const failed: typeof sources = [];
    const conclude: Settle<(typeof sources)[number]> = (source, error) => {
      if (source.file !== '' && isFaultOfCopy(error, source.file)) failed.push(source);
      else settle(source.version, error ?? source.size);
    };
    await uploadFiles(remote, sources, conclude, options);
    for (const { sha256, file } of failed) await copies.reject(sha256, file);
    rest = failed.map(({ version }) => version);
  }
}

/** A folder store fails with the same code as a copy that cannot be read, and names another file. */
function isFaultOfCopy(error: S3lfsError | undefined, file: string): boolean {
  return error?.code === 'changed' || (error?.code === 'file-system' && error.message.includes(file));
}
