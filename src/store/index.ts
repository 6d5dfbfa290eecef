// The only file of this folder that other folders may import.
import { awaitedLater, everyOne, forEachLimited } from '../support/async.js';
import { checkedWhole } from '../support/checked-whole.js';
import { hashesOf } from '../support/collections.js';
import { S3lfsError } from '../support/errors.js';
import type {
  ByteSource,
  Content,
  Layout,
  Problems,
  Receiver,
  Settle,
  Source,
  UploadOptions,
  Want,
  Waves,
} from './content.js';
import type { StoreContext } from './context.js';
import { mayBeMissing } from './errors.js';
import { encryptedFormat } from './format/encrypted.js';
import { FORMAT_2 } from './format/format-2.js';
import { FORMAT_3 } from './format/format-3.js';
import type { Format } from './format/format.js';
import { FORMATS } from './format/formats.js';
import { Inventory } from './inventory.js';
import { Keyring } from './keyring/keyring.js';
import { PackedByHash } from './packed/by-hash.js';
import { packedContext, type LocalIndex, type PackedContext } from './packed/context.js';
import { PackedFormats } from './packed/formats.js';
import { PackedLayout } from './packed/layout.js';
import { PlainLayout } from './plain/layout.js';
import { findByHash } from './plain/objects.js';
import { Claims } from './records/claims.js';
import { Handovers } from './records/handovers.js';
import { Locks } from './records/locks.js';
import { Markers } from './records/markers.js';
import { digestLocks, mirrorLocks, type LockDigests } from './records/mirror-locks.js';
import { Tombstones } from './records/tombstones.js';

export { contentOf } from './content.js';
export type {
  ByteSource,
  Content,
  Problems,
  Receiver,
  Settle,
  Source,
  UnhashedFile,
  UploadOptions,
  Want,
  Waves,
} from './content.js';
export { badCopy, mayBeMissing, missingContent } from './errors.js';
export { hasUnencrypted, holdsContent, suitsEncrypted } from './format/formats.js';
export type { Inventory, StoreCleanup, StoredVersion } from './inventory.js';
export { type KeyHolder, Keyring } from './keyring/keyring.js';
export { type Member, newSecret, pinOf, type Ring, rootFor } from './keyring/ring.js';
export { hasKeyring } from './keyring/versions.js';
export { isSmall, MAX_CONTENT_SIZE, pastSizeLimit } from './packed/recipe.js';
export { MIN_REUSE_SIZE } from './packed/write/reuse.js';
export { isPathAmong } from './plain/keys.js';
export { isOld, type Policy } from './policy.js';
export { type Claim, notWithdrawn, type StoredClaim } from './records/claims.js';
export { type Handover, toHandover } from './records/handovers.js';
export { isSameLock, type Lock, lockId, type LockName, type Locks, toLock } from './records/locks.js';
export type { RepositoryMarker } from './records/markers.js';
export type { LockDigests } from './records/mirror-locks.js';
export { Purged } from './records/tombstones.js';

export interface StoreOptions extends Omit<StoreContext, 'format'> {
  /** The format in which content is written, 2 by default. */
  format?: number;
  /** That of an encrypted store, which has one format, and no plain layout. */
  keyring?: Keyring;
  local: LocalIndex;
  /** Whether an upload stores purged content again, and has the bucket forget the purge. */
  allowsPurged?: boolean;
  /** What to do about content that is missing, if there is better advice than the usual. */
  missingHint?: string;
}

const isPlain = (content: Content) => content.plain !== undefined;
const isPacked = (content: Content) => content.plain === undefined;

/**
 * Content by hash and records by name, in a bucket that may hold both layouts. One content's failure is reported and the
 * rest go on; only a stopped run throws. A store remembers the bucket's answers, so a new one sees what a new clone would.
 */
export class Store {
  readonly locks: Locks;
  readonly handovers: Handovers;
  readonly claims: Claims;
  readonly markers: Markers;
  readonly tombstones: Tombstones;
  private readonly context: PackedContext;
  private readonly packed: PackedFormats;
  private readonly plain: Layout;

  constructor(private readonly options: StoreOptions) {
    const encrypted = options.keyring && encryptedFormat(options.keyring);
    const formats = encrypted ? [encrypted] : FORMATS;
    const chosen = encrypted ?? (options.format === 3 ? FORMAT_3 : FORMAT_2);
    const layoutIn = (format: Format) =>
      new PackedLayout(packedContext({ ...options, format }, options.local));
    const index = formats.indexOf(chosen);
    this.packed = new PackedFormats(
      layoutIn(chosen),
      formats.slice(0, index).map(layoutIn),
      formats.slice(index + 1).map(layoutIn),
    );
    const context = (this.context = this.packed.own.context);
    this.plain = encrypted ? new PackedByHash(this.packed) : new PlainLayout(context);
    [this.locks, this.handovers] = [new Locks(context), new Handovers(context)];
    [this.claims, this.markers] = [new Claims(context), new Markers(context)];
    this.tombstones = context.tombstones;
  }

  /** Stores what the bucket lacks. It refuses content that was purged, or that a newer release has stored. */
  async upload<S extends Source>(waves: Waves<S>, settle: Settle<S>, options?: UploadOptions): Promise<void> {
    const plainWaves: Promise<void>[] = [];
    const takePlain = async (all: S[]) => {
      const wave = await this.withoutPurged(all, settle);
      plainWaves.push(awaitedLater(this.plain.upload([wave.filter(isPlain)], settle, options)));
      return wave.filter(isPacked);
    };
    async function* packedWaves() {
      for await (const wave of waves) yield await takePlain(wave);
    }
    const packing = this.packed.upload(packedWaves(), settle, options);
    await packing.catch(() => undefined);
    await everyOne([packing, ...plainWaves]);
  }

  /** Each want must be a different content. */
  async download<W extends Want>(wants: W[], receiver: Receiver<W>): Promise<void> {
    if (wants.length > 0) await this.unlock();
    const missing: Problems<W> = new Map();
    const failed = (want: W, error: S3lfsError) =>
      mayBeMissing(error) ? void missing.set(want, error) : receiver.failed(want, error);
    await everyOne([
      this.packed.download(wants.filter(isPacked), { ...receiver, failed }),
      this.plain.download(wants.filter(isPlain), { ...receiver, failed }),
    ]);
    for (const [want, error] of await this.explain(missing)) receiver.failed(want, error);
  }

  /** The bytes of one content, in order. The caller must check their SHA-256. */
  async *read(content: Content): AsyncGenerator<Uint8Array> {
    await this.unlock();
    try {
      yield* this.layoutOf(content).read(content);
    } catch (error) {
      await this.fail(content, error);
    }
  }

  /** For reading ranges. The plain layout can check only the whole, so there `spool` is asked to keep all of it on disk. */
  async open(
    content: Content,
    spool: (whole: AsyncIterable<Uint8Array>) => Promise<ByteSource>,
  ): Promise<ByteSource> {
    await this.unlock();
    if (isPlain(content)) return spool(checkedWhole(this.read(content), content.sha256));
    return this.packed.open(content).catch((error: unknown) => this.fail(content, error));
  }

  /** Brings small contents into the cache of chunks, with few requests. It passes over any that is not in a bundle. */
  async prefetch(contents: Content[]): Promise<void> {
    await this.unlock();
    await this.packed.prefetch(contents);
  }

  /** The hashes and sizes of a content's chunks, and the chunker's scale, where its layout has any. */
  async chunksOf(content: Content): Promise<{ scale: number; chunks: Content[] } | undefined> {
    await this.unlock();
    return isPlain(content) ? undefined : (await this.packed.open(content)).recipe;
  }

  /** The stored pieces that a content needs. Contents share those that have the same id. */
  async blobsOf(content: Content): Promise<{ id: string; size: number }[]> {
    await this.unlock();
    return this.layoutOf(content).blobsOf(content);
  }

  /** What the bucket has under these hashes, for a caller that knows no size or path. */
  async find(hashes: string[]): Promise<Content[]> {
    const { bucket, scheduler } = this.context;
    await this.unlock();
    const sizes = await this.packed.sizesOf(hashes);
    const found: Content[] = [];
    await forEachLimited(hashes, scheduler.workers, async (sha256) => {
      const size = sizes.get(sha256);
      found.push(...(size === undefined ? await findByHash(bucket, sha256) : [{ sha256, size }]));
    });
    return found;
  }

  /** The contents for which the bucket did not confirm every object that a download needs. */
  absent<C extends Content>(contents: C[]): Promise<Problems<C>> {
    return this.askBoth(contents, (layout, own) => layout.absent(own));
  }

  /** Those of `contents` that the format in which content is written lacks. */
  async notInOwnFormat<C extends Content>(contents: C[]): Promise<C[]> {
    await this.unlock();
    const lacking = await this.packed.own.absent(contents);
    return contents.filter((content) => lacking.has(content));
  }

  /** Like `absent`, for a reader, who also looks in the trash and writes nothing. */
  async unreadable<C extends Content>(contents: C[]): Promise<Problems<C>> {
    return this.explain(await this.askBoth(contents, (layout, own) => layout.unreadable(own)));
  }

  /** Like `absent`, but it takes nothing from this clone's copies of bundles, and with `deep`, reads the content. */
  async check<C extends Content>(contents: C[], deep = false): Promise<Problems<C>> {
    return this.explain(await this.askBoth(contents, (layout, own) => layout.check(own, deep)));
  }

  /** Like `absent`, before `copyFrom`, which then skips what was found. With `deep`, each stored chunk is read once. */
  missingFromCopy<C extends Content>(contents: C[], deep: boolean): Promise<Problems<C>> {
    return this.askBoth(contents, (layout, own) => layout.missingFromCopy(own, deep));
  }

  /** Copies content as it is stored, from a store with the same keyring or none, and reads it back. */
  async copyFrom<C extends Content>(source: Store, contents: C[]): Promise<Problems<C>> {
    await Promise.all([source.unlock(), this.unlock()]);
    return new Map([
      ...(await this.packed.copyFrom(source.packed, contents.filter(isPacked))),
      ...(await this.plain.copyFrom(source.plain, contents.filter(isPlain))),
    ]);
  }

  /** Repeats here the changes to the locks and handovers of `source` since `mirrored`; by default, all here give way. */
  async mirrorLocksFrom(source: Store, mirrored?: LockDigests): Promise<LockDigests> {
    return mirrorLocks(
      source.context,
      this.context,
      mirrored ?? (await digestLocks(this.context, FORMAT_2)),
      FORMAT_2,
    );
  }

  /** Lists the bucket and reads every recipe, for a cleanup or a purge. It fails if any is unreadable or unsupported. */
  async takeInventory(): Promise<Inventory> {
    await this.unlock();
    return Inventory.take(this.packed);
  }

  /** `hint`, and the store's own advice on missing content, if it has any. */
  withAdvice(hint: string | undefined): string {
    return [hint, this.options.missingHint].filter(Boolean).join('; ');
  }

  private async unlock(): Promise<void> {
    await this.context.format.unlock?.();
  }

  private layoutOf(content: Content): Layout {
    return isPlain(content) ? this.plain : this.packed;
  }

  private async askBoth<C extends Content>(
    contents: C[],
    ask: (layout: Layout, own: C[]) => Promise<Problems<C>>,
  ) {
    if (contents.length > 0) await this.unlock();
    const answers = await Promise.all([
      ask(this.packed, contents.filter(isPacked)),
      ask(this.plain, contents.filter(isPlain)),
    ]);
    return new Map(answers.flatMap((answer) => [...answer]));
  }

  /** Settles the sources that were purged, and gives the others. */
  private async withoutPurged<S extends Source>(sources: S[], settle: Settle<S>): Promise<S[]> {
    const purged = await this.tombstones.among(hashesOf(sources));
    if (this.options.allowsPurged) {
      await this.tombstones.delete(purged.keys());
      return sources;
    }
    for (const source of sources.filter(({ sha256 }) => purged.has(sha256))) {
      this.context.progress.total -= source.size;
      settle(source, purged.get(source.sha256));
    }
    return sources.filter(({ sha256 }) => !purged.has(sha256));
  }

  /** Says of missing content that it was purged, or else adds the store's own advice. */
  private async explain<C extends Content>(problems: Problems<C>): Promise<Problems<C>> {
    const missing = [...problems].flatMap(([{ sha256 }, error]) => (mayBeMissing(error) ? sha256 : []));
    const purged = await this.tombstones.among(missing).catch(() => undefined);
    const advised = (error: S3lfsError) =>
      this.options.missingHint === undefined || error.code !== 'not-found'
        ? error
        : new S3lfsError(error.code, error.message, { hint: this.withAdvice(error.hint), cause: error });
    return new Map(
      Array.from(problems, ([content, error]) => [content, purged?.get(content.sha256) ?? advised(error)]),
    );
  }

  private async fail(content: Content, error: unknown): Promise<never> {
    throw mayBeMissing(error)
      ? ((await this.explain(new Map([[content, error]]))).get(content) ?? error)
      : error;
  }
}
