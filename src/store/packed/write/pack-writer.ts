import type { Slot } from '../../../engine/tasks/pack.js';
import { awaitedLater } from '../../../support/async.js';
import { copyInto } from '../../../support/bytes.js';
import { sum, totalSize, zip } from '../../../support/collections.js';
import { randomId } from '../../../support/hash.js';
import type { Content } from '../../content.js';
import type { PackedContext } from '../context.js';
import { newPackId } from '../packs.js';
import type { Chunk } from '../recipe.js';

/** About 20 GiB of content and 60 MiB of memory. */
const MAX_REMEMBERED = 250_000;

/** Keeps a family's listing within one page, with room for the packs of later edits. */
const MAX_FAMILY_PACKS = 256;

/** Each file waits in memory until its pack is stored, so a pack of tiny ones goes before it is full. */
const MAX_PACK_CHUNKS = 10_000;

interface OpenPack {
  id: string;
  buffer: Uint8Array;
  used: number;
  chunks: Chunk[];
  slots: Slot[];
  /** What it is stored with. */
  context: PackedContext;
  follow: (storing: Promise<void>) => void;
}

export interface AddOptions {
  /** A pack of the previous version, whose family a new pack joins. */
  previousPack?: string;
  /** Set if the bytes are a blob already, and are to stay as they are. */
  encoded?: Pick<Chunk, 'encoding' | 'bases'>;
  isBulk?: boolean;
}

/** Gathers the new chunks of all files into packs, and stores each pack as it fills. */
export class PackWriter {
  /** For each pack that this run wrote, a promise that it is in the bucket. */
  readonly packs = new Map<string, Promise<void>>();
  private recent = new Map<string, Chunk>();
  private older = new Map<string, Chunk>();
  private open?: OpenPack;
  private family = randomId();

  /** Offers chunks for reuse. They must be confirmed, in this run, to be in the bucket. */
  offer(chunks: Chunk[]): void {
    for (const chunk of chunks) if (!this.find(chunk.sha256)) this.remember(chunk);
  }

  find(sha256: string): Chunk | undefined {
    return this.recent.get(sha256) ?? this.older.get(sha256);
  }

  /** Adds a chunk. Its place is final only once its pack's promise has resolved. */
  async add(
    context: PackedContext,
    cut: Content,
    bytes: Uint8Array,
    options: AddOptions = {},
  ): Promise<Chunk> {
    const { open } = this;
    const { previousPack, encoded, isBulk = false } = options;
    const room = bytes.length + (encoded ? 0 : context.format.overhead);
    if (open && (open.used + room > open.buffer.length || open.chunks.length === MAX_PACK_CHUNKS))
      this.flush();
    const pack = (this.open ??= await this.start(context, previousPack));
    const { sha256, size } = cut;
    const length = encoded ? bytes.length : 0;
    const chunk: Chunk = { sha256, size, pack: pack.id, offset: 0, length, encoding: '', ...encoded };
    copyInto(pack.buffer, pack.used, bytes);
    const form = encoded?.encoding ?? { sha256, compression: context.compression, isBulk };
    pack.slots.push({ start: pack.used, size: bytes.length, form });
    pack.used += room;
    pack.chunks.push(chunk);
    this.remember(chunk);
    return chunk;
  }

  /** Starts storing the pack that is being filled. */
  flush(): void {
    this.open?.follow(this.store(this.open));
    this.open = undefined;
  }

  private async start(context: PackedContext, previousPack: string | undefined): Promise<OpenPack> {
    const buffer = await context.scheduler.buffers.borrow();
    if (this.packs.size % MAX_FAMILY_PACKS === 0) this.family = randomId();
    const id = newPackId((this.packs.size < MAX_FAMILY_PACKS ? previousPack : undefined) ?? this.family);
    const pack: OpenPack = { id, buffer, used: 0, chunks: [], slots: [], context, follow: () => undefined };
    this.packs.set(pack.id, awaitedLater(new Promise((resolve) => (pack.follow = resolve))));
    return pack;
  }

  private async store({ id, buffer, used, chunks, slots, context }: OpenPack): Promise<void> {
    const { scheduler, bucket, packs, progress, format, journal } = context;
    try {
      const results = await scheduler.run('pack', { buffer, slots, codec: format.codec }, used);
      for (const [chunk, stored] of zip(chunks, results)) Object.assign(chunk, stored);
      const [bytes, stored] = [totalSize(chunks), sum(chunks, ({ length }) => length)];
      const body = buffer.subarray(0, stored);
      await progress.follow(bytes, body.length, (counter) => bucket.put(packs.keyOf(id), body, counter));
      journal.record(id, chunks);
    } catch (error) {
      for (const { sha256 } of chunks) for (const known of [this.recent, this.older]) known.delete(sha256);
      throw error;
    } finally {
      scheduler.buffers.giveBack(buffer);
    }
  }

  private remember(chunk: Chunk): void {
    if (this.recent.size >= MAX_REMEMBERED)
      [this.older, this.recent] = [this.recent, new Map<string, Chunk>()];
    this.recent.set(chunk.sha256, chunk);
  }
}
