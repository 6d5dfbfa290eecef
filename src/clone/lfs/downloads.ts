import { EventEmitter, once as next } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findLfsObject, lfsFolder } from '../../git/lfs/pointers.js';
import { Partials } from '../../local/partials.js';
import { MIN_REUSE_SIZE, Purged, type Content, type Store, type Want } from '../../store/index.js';
import { forEachLimited } from '../../support/async.js';
import { getOrSet, totalSize } from '../../support/collections.js';
import { copy } from '../../support/copy.js';
import { ifPossible, S3lfsError, toError } from '../../support/errors.js';
import { remove } from '../../support/files.js';
import { hashFile } from '../../support/hash.js';
import { openToRead } from '../../support/platform.js';
import { MiB } from '../../support/units.js';
import { trimLater } from '../copies/retention.js';
import { MISSING_OBJECT_HINT } from '../remote/ensure-uploaded.js';
import { RemoteStore } from '../session/remote-store.js';
import { SimilarObjects } from './lineage.js';

const PARALLEL_COPIES = 4;

/** An object on its way. Every chunk is checked as it comes, and Git LFS checks the whole. */
export class Arrival extends EventEmitter implements Want {
  similar?: Content;
  /** How much of the file, from its start, is final. */
  length = 0;
  error?: S3lfsError;
  isOver = false;
  readonly over = next(this, 'over');

  constructor(
    readonly sha256: string,
    readonly size: number,
    readonly file: string,
  ) {
    super();
  }

  grow(length: number): void {
    this.length = length;
    this.emit('change');
  }

  end(error?: S3lfsError): void {
    if (this.isOver) return;
    [this.isOver, this.error] = [true, error];
    this.grow(error ? 0 : this.size);
    this.emit('over');
  }

  /** The bytes in order, as soon as they are here. */
  async *read(): AsyncGenerator<Uint8Array> {
    const reach = async (position: number) => {
      while (this.length <= position && !this.isOver) await next(this, 'change');
      if (this.error) throw this.error;
    };
    await reach(0);
    if (this.isOver && this.size <= MiB) {
      yield readFileSync(this.file);
      return;
    }
    const handle = await openToRead(this.file);
    try {
      for (let position = 0; position < this.size;) {
        await reach(position);
        const { buffer, bytesRead } = await handle.read(
          Buffer.allocUnsafe(Math.min(MiB, this.length - position)),
          { position },
        );
        position += bytesRead;
        yield buffer.subarray(0, bytesRead);
      }
    } finally {
      await handle.close();
    }
  }
}

/** Fetches objects to files on Git LFS's own file system, with the chunks of the versions that it has. */
export class LfsDownloads {
  private readonly arrivals = new Map<string, Arrival>();
  private readonly store: Store;
  private readonly partials: Partials;
  private readonly relatives: SimilarObjects;

  constructor(private readonly remote: RemoteStore) {
    const { git, finalizers } = remote.workTree;
    this.store = remote.store();
    this.partials = new Partials(join(lfsFolder(git), 'tmp', 's3lfs'));
    this.relatives = new SimilarObjects(git);
    // What is half done stays, for the next command to go on with.
    finalizers.add(() => {
      for (const arrival of this.arrivals.values())
        if (arrival.isOver && !arrival.error) this.release(arrival);
      return Promise.resolve();
    });
  }

  /** Those of `objects` that the bucket has not just shown whole, with the reason. */
  async unavailable(objects: Content[]): Promise<Map<Content, S3lfsError>> {
    const problems = await this.store.unreadable(objects);
    return new Map(Array.from(problems, ([object, error]) => [object, this.inLfsWords(error)]));
  }

  /** Starts on those of `objects` that are not under way, and gives all. */
  start(objects: Content[]): Arrival[] {
    const fresh: Arrival[] = [];
    const all = objects.map(({ sha256, size }) =>
      getOrSet(this.arrivals, sha256, () => {
        const arrival = new Arrival(sha256, size, this.partials.fileFor(sha256));
        fresh.push(arrival);
        return arrival;
      }),
    );
    this.run(fresh).catch((error: unknown) => fresh.forEach((arrival) => arrival.end(toError(error))));
    return all;
  }

  find(sha256: string): Arrival | undefined {
    return this.arrivals.get(sha256);
  }

  /** Lets go of an object that Git LFS has, or whose failure it has heard of. With `keepsFile`, it takes the file itself. */
  release({ sha256, file }: Arrival, { keepsFile = false } = {}): void {
    this.arrivals.delete(sha256);
    if (!keepsFile) ifPossible(() => remove(file));
  }

  /** Serves what a cache that clones share has, and gives the rest. */
  private async takeFromCache(wants: Arrival[]): Promise<Arrival[]> {
    const { cache } = this.remote.workTree;
    const cached = wants.filter(({ sha256 }) => cache.isShared && cache.find(sha256));
    await forEachLimited(cached, PARALLEL_COPIES, async (want) => {
      const source = cache.find(want.sha256) ?? '';
      const sha256 = await copy(source, want.file)
        .then(() => hashFile(want.file))
        .catch(() => undefined);
      if (sha256 !== undefined && sha256 !== want.sha256) cache.drop(want.sha256);
      if (sha256 !== want.sha256) return ifPossible(() => remove(want.file));
      cache.copy(want.file, sha256);
      want.end();
    });
    return wants.filter(({ isOver }) => !isOver);
  }

  private async run(all: Arrival[]): Promise<void> {
    const wants = await this.takeFromCache(all);
    if (wants.length === 0) return;
    const { workTree } = this.remote;
    const { git, progress, cache } = workTree;
    if (cache.isShared) trimLater(workTree);
    const bytes = totalSize(wants);
    progress.download.total += bytes;
    this.remote.warmUp('download', bytes);
    const similar = await this.relatives.find(
      wants.flatMap(({ sha256, size }) => (size >= MIN_REUSE_SIZE ? sha256 : [])),
    );
    for (const want of wants) want.similar = similar.get(want.sha256);
    await this.store.download(wants, {
      open: (want, form) => {
        // A second attempt starts from the front again.
        want.grow(0);
        return this.partials.open(want, form);
      },
      locate: (sha256) => {
        const arrival = this.arrivals.get(sha256);
        const file =
          findLfsObject(git, sha256) ?? (arrival?.isOver && !arrival.error ? arrival.file : undefined);
        return file === undefined ? undefined : { file };
      },
      grown: (want, length) => want.grow(length),
      failed: (want, error) => want.end(this.inLfsWords(error)),
      filled: (filled) => {
        for (const want of filled) {
          if (cache.isShared) cache.copy(want.file, want.sha256);
          want.end();
        }
        return Promise.resolve();
      },
    });
  }

  private inLfsWords(error: S3lfsError): S3lfsError {
    if (error.code !== 'not-found' || error instanceof Purged) return error;
    const hint = this.store.withAdvice(MISSING_OBJECT_HINT);
    return new S3lfsError('not-found', 'the object is not in the bucket', { hint });
  }
}
