import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { workTreeFile } from '../../local/files.js';
import { Partials } from '../../local/partials.js';
import { type ByteSource, type Content, contentOf, Store } from '../../store/index.js';
import { checkedWhole } from '../../support/checked-whole.js';
import { changedWhileRead, hasCode, toError } from '../../support/errors.js';
import { GiB } from '../../support/units.js';
import { LocalCopies } from '../copies/local-copies.js';
import { trimLater } from '../copies/retention.js';
import { emitNote } from '../session/events.js';
import { Session } from '../session/session.js';
import type { ByteRange } from './byte-range.js';
import { localSource } from './local-source.js';
import type { FileBytes, LargeFile } from './tree-file.js';

/** A local copy is hashed whole before use. From this size on, a range comes sooner from the bucket. */
const SLOW_TO_HASH = 2 * GiB;
const MAX_TRIES = 3;

/** What the versions that one session reads have in common. */
export interface ReadContext {
  session: Session;
  store: Store;
  copies: LocalCopies;
}

/** The bytes of one version, from this disk or from the bucket. */
export class VersionBytes implements FileBytes {
  private source?: Promise<ByteSource>;
  private readonly content: Content;

  constructor(
    private readonly reading: ReadContext,
    private readonly version: LargeFile,
  ) {
    this.content = contentOf(version.path, version.entry);
  }

  async size(): Promise<number> {
    return (await this.open()).size;
  }

  async isHere(): Promise<boolean> {
    const local = await this.openLocal();
    if (local) this.source = Promise.resolve(local);
    return local !== undefined;
  }

  /** No byte is given before it is checked. */
  async *read({ start, end }: ByteRange): AsyncGenerator<Uint8Array> {
    for (let tries = 1; start < end; tries++) {
      const source = this.open();
      try {
        for await (const piece of (await source).read(start, end)) {
          this.reading.session.scheduler.signal.throwIfAborted();
          start += piece.length;
          yield piece;
        }
      } catch (error) {
        if (!hasCode(error, 'changed') || tries === MAX_TRIES) throw error;
        if (this.source === source) this.source = undefined;
      }
    }
  }

  /** All of it. The last piece is held back until the whole has been checked, which is all that the plain layout allows. */
  async *whole(): AsyncGenerator<Uint8Array> {
    const local = this.source ? undefined : await this.openLocal();
    if (local) this.source = Promise.resolve(local);
    const pieces = this.source
      ? this.read({ start: 0, end: await this.size() })
      : this.reading.store.read(this.content);
    yield* checkedWhole(pieces, this.content.sha256);
  }

  chunks(): ReturnType<Store['chunksOf']> {
    return this.reading.store.chunksOf(this.content);
  }

  private open(): Promise<ByteSource> {
    return (this.source ??= this.findSource());
  }

  private async findSource(): Promise<ByteSource> {
    if (this.content.size < SLOW_TO_HASH) return (await this.openLocal()) ?? this.openStored();
    const stored = await this.openStored().catch(toError);
    const source = stored instanceof Error ? ((await this.openLocal()) ?? stored) : stored;
    if (source instanceof Error) throw source;
    return source;
  }

  private async openLocal(): Promise<ByteSource | undefined> {
    const { session, copies } = this.reading;
    const { sha256 } = this.content;
    const open = (file: string) => localSource(session.scheduler, file, sha256);
    let source = this.version.isEdit ? await open(join(session.git.root, this.version.path)) : undefined;
    for (let file; !source && (file = copies.exact(sha256)) !== undefined;)
      if (!(source = await open(file))) await copies.reject(sha256, file);
    return source;
  }

  private openStored(): Promise<ByteSource> {
    return this.reading.store.open(this.content, (whole) => this.spool(whole));
  }

  private async spool(whole: AsyncIterable<Uint8Array>): Promise<ByteSource> {
    const { session } = this.reading;
    const { cache, git, scheduler } = session;
    const { sha256 } = this.content;
    const message = 'in the plain layout, a file is downloaded whole and checked before a part of it is read';
    emitNote(session, message, 'after `s3lfs upgrade --repack`, only the part is');
    const file = new Partials(workTreeFile(git, 'reading')).fileFor(sha256);
    session.finalizers.add(() => rm(file, { force: true }));
    await pipeline(whole, createWriteStream(file));
    cache.take(file, sha256);
    trimLater(session);
    const source = await localSource(scheduler, cache.find(sha256) ?? file, sha256);
    if (!source) throw changedWhileRead();
    return source;
  }
}
