import { createHash } from 'node:crypto';
import { unlessAbsent } from '../../bucket/bucket.js';
import { copyObject } from '../../bucket/copy-object.js';
import { sharedBuffers } from '../../engine/engine.js';
import { totalSize } from '../../support/collections.js';
import { damaged, hasCode, S3lfsError } from '../../support/errors.js';
import { semaphore, type ResourcePool } from '../../support/resource-pool.js';
import { GiB } from '../../support/units.js';
import type { Content, Layout, Problems, Receiver, Settle, Source, Want, Waves } from '../content.js';
import type { StoreContext } from '../context.js';
import { setAside } from '../errors.js';
import { copyPlain } from './copy.js';
import { downloadStored } from './download.js';
import { assetKey, TRASH } from './keys.js';
import { findAnywhere, findByHash, findStored, isNested } from './objects.js';
import { readStored } from './read.js';
import { writeStored } from './write.js';

const MAX_TWINS = 2;

/** The plain layout, as Python s3lfs stores it: one object for each version of each path. */
export class PlainLayout implements Layout {
  private readonly writers: ResourcePool<number>;
  private readonly buffers: ResourcePool<Uint8Array>;
  /** For each content of this run, the path under which it is stored, once it is. */
  private readonly firstPaths = new Map<string, Promise<string | undefined>>();

  constructor(private readonly context: StoreContext) {
    const writers = Math.ceil(context.scheduler.workers / 2);
    this.writers = semaphore(() => writers);
    this.buffers = sharedBuffers(writers);
  }

  async upload<S extends Source>(waves: Waves<S>, settle: Settle<S>, { isRepair = false } = {}) {
    for await (const wave of waves) {
      const errors = await this.context.scheduler.each(wave, async (source) => {
        const earlier = this.firstPaths.get(source.sha256);
        const stored = (async () => (isRepair ? this.replace(source) : this.store(source, await earlier)))();
        const firstPath = stored.then(() => source.plain?.[0]).catch(() => earlier);
        this.firstPaths.set(source.sha256, firstPath);
        await stored.catch(async (error: unknown) => {
          if (!(await isNested(this.context.bucket, source, error))) throw error;
        });
        settle(source);
      });
      for (const [source, error] of errors) settle(source, error);
    }
  }

  async download<W extends Want>(wants: W[], receiver: Receiver<W>): Promise<void> {
    const errors = await this.context.scheduler.each(wants, async (want) => {
      const fetch = async () => {
        const stored = await this.findToRead(want);
        this.context.progress.total += totalSize(stored.objects);
        await this.writers.use(() => downloadStored(this.context, stored, want, receiver));
      };
      // A cleanup may move the object into the trash, or out of it, while it is being read.
      await fetch().catch((error: unknown) => {
        if (!hasCode(error, 'not-found', 'denied') || error.cause instanceof S3lfsError) throw error;
        return fetch();
      });
      await receiver.filled([want]);
    });
    for (const [want, error] of errors) receiver.failed(want, error);
  }

  async *read(content: Content): AsyncGenerator<Uint8Array> {
    yield* readStored(this.context, await this.findToRead(content));
  }

  absent<C extends Content>(contents: C[]): Promise<Map<C, S3lfsError>> {
    const { scheduler, bucket } = this.context;
    return scheduler.each(contents, ({ sha256, plain = [] }) =>
      findStored(bucket, sha256, plain.slice(0, 1)),
    );
  }

  unreadable<C extends Content>(contents: C[]): Promise<Map<C, S3lfsError>> {
    return this.context.scheduler.each(contents, (content) => this.findToRead(content));
  }

  /** Nothing records how many pieces a split version has, so only reading one proves it whole. */
  check<C extends Content>(contents: C[], deep = false): Promise<Map<C, S3lfsError>> {
    return this.context.scheduler.each(contents, async (content) => {
      const stored = await findAnywhere(
        this.context.bucket,
        content.sha256,
        content.plain?.slice(0, 1) ?? [],
      );
      if (stored.key.startsWith(TRASH)) throw setAside();
      const [first] = stored.objects;
      const isOneObject =
        first?.suffix === '.gz' || (first?.suffix === '' && [0, first.size].includes(content.size));
      if (isOneObject && !deep) return;
      this.context.progress.total += totalSize(stored.objects);
      const digest = createHash('sha256');
      for await (const bytes of readStored(this.context, stored)) digest.update(bytes);
      if (digest.digest('hex') !== content.sha256) throw damaged(`${stored.key} does not match its SHA-256`);
    });
  }

  missingFromCopy<C extends Content>(contents: C[], deep: boolean): Promise<Problems<C>> {
    return deep ? this.check(contents, true) : this.absent(contents);
  }

  copyFrom<C extends Content>(source: this, contents: C[]): Promise<Problems<C>> {
    return copyPlain(source.context, this.context, contents);
  }

  async blobsOf(content: Content) {
    const { key, objects } = await this.findToRead(content);
    return objects.map(({ suffix, size }) => ({ id: key + suffix, size }));
  }

  /** Readers prefer the raw form, so only the same form replaces a damaged object. */
  private async replace(source: Source): Promise<void> {
    const { sha256, size, plain: [path = ''] = [] } = source;
    const present = await unlessAbsent(findStored(this.context.bucket, sha256, [path], size > GiB));
    const compression = present ? (present.isGzip ? 'always' : 'never') : this.context.compression;
    await this.write({ ...this.context, compression }, assetKey(sha256, path), source);
  }

  private async store(source: Source, storedAt: string | undefined): Promise<void> {
    const { bucket, progress } = this.context;
    const { sha256, size, file, plain: [path = '', ...twins] = [] } = source;
    const key = assetKey(sha256, path);
    if (await unlessAbsent(findStored(bucket, sha256, [path], !file || size > GiB))) {
      progress.reuse(size);
      return;
    }
    const others = storedAt === undefined ? twins.slice(0, MAX_TWINS) : [storedAt];
    try {
      const twin = await findStored(bucket, sha256, others);
      // The first piece comes last, so that no reader finds a part of the copy.
      for (const { suffix, size: length } of twin.objects.toReversed())
        await copyObject(bucket, twin.key + suffix, key + suffix, length);
      progress.reuse(size);
      return;
    } catch (error) {
      if (!file || !hasCode(error, 'not-found', 'denied', 'rejected')) throw error;
    }
    try {
      await this.write(this.context, key, source);
    } catch (error) {
      // A teammate who stores the same version shares the unfinished upload, and may complete it first.
      if (!hasCode(error, 'not-found') || !(await unlessAbsent(findStored(bucket, sha256, [path], false))))
        throw error;
    }
  }

  private write(context: StoreContext, key: string, source: Source): Promise<void> {
    return this.writers.use(() => writeStored(context, this.buffers, key, source));
  }

  /** A merge can give a version a path that it has not been stored under yet. Any other path's object will do. */
  private async findToRead({ sha256, plain = [] }: Content) {
    const { bucket } = this.context;
    return findAnywhere(bucket, sha256, plain.slice(0, 1 + MAX_TWINS)).catch(async (error: unknown) => {
      const [other] = hasCode(error, 'not-found') ? await findByHash(bucket, sha256) : [];
      if (!other) throw error;
      const paths = other.plain ?? [];
      return findStored(bucket, sha256, [...paths.map((path) => path.replace(/\.gz$/, '')), ...paths]);
    });
  }
}
