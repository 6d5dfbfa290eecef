import type { Header } from '../../manifest/header.js';
import { getOrSet, LruCache } from '../../support/collections.js';
import { toError } from '../../support/errors.js';
import { GiB, MiB } from '../../support/units.js';
import { LocalCopies } from '../copies/local-copies.js';
import type { Context } from '../session/context.js';
import { Session } from '../session/session.js';
import type { LargeFile } from './tree-file.js';
import { VersionBytes, type ReadContext } from './version-bytes.js';

const IDLE_MS = 60_000;
const MOVE_CHECK_MS = 2000;
/** Each may hold a recipe, of some 3 MiB for each GiB of content. A small one counts for more than its size. */
const OPEN_BYTES = { most: 32 * GiB, each: [64 * MiB, GiB] } as const;

/** A session that outlasts a call, and what it has opened. */
class ReadSession {
  readonly reading: Promise<ReadContext>;
  readonly opened = new LruCache<VersionBytes>(OPEN_BYTES.most);
  users = 0;
  idle?: NodeJS.Timeout;
  private checkedAt = Date.now();
  private checkedVersion?: string;
  private finish?: () => void;
  private over?: Promise<void>;

  constructor(context: Context, header: Header, cachesChunks = false) {
    const finished = new Promise<void>((resolve) => (this.finish = resolve));
    this.reading = new Promise((resolve, reject) => {
      this.over = Session.run(context, header, (session) => {
        const chunks = cachesChunks ? session.cache.chunks() : undefined;
        resolve({
          session,
          store: session.remote(header).store('download', chunks),
          copies: new LocalCopies(session),
        });
        return finished;
      }).catch(reject);
    });
  }

  /** Whether the store has moved, by a recent look. */
  async isOutdated(version: string | undefined): Promise<boolean> {
    if (Date.now() - this.checkedAt < MOVE_CHECK_MS || (version && version === this.checkedVersion))
      return false;
    [this.checkedAt, this.checkedVersion] = [Date.now(), version];
    return (await this.reading).session.hasStoreMoved();
  }

  async end(): Promise<void> {
    clearTimeout(this.idle);
    this.finish?.();
    await this.over;
  }
}

interface ReaderOptions {
  cachesChunks?: boolean;
  /** Text that differs whenever a ref does. While it stays the same, the store cannot have moved. */
  versionOfRefs?: () => string;
}

/**
 * Reads versions for as long as a program or a server runs. A session remembers failures and stops for good at some,
 * so the next call after one starts afresh, as does the next after a pause.
 */
export class Reader {
  /** The session that the next call joins, for each store. */
  private readonly current = new Map<string, ReadSession>();
  private readonly running = new Set<ReadSession>();

  constructor(
    private readonly context: Context,
    private readonly options: ReaderOptions = {},
  ) {}

  use<T>(version: LargeFile, work: (bytes: VersionBytes) => Promise<T>): Promise<T> {
    const { header, path, entry, isEdit } = version;
    const key = JSON.stringify([entry.sha256, entry.size, isEdit && path]);
    const weight = Math.min(Math.max(entry.size ?? 0, OPEN_BYTES.each[0]), OPEN_BYTES.each[1]);
    return this.inReadSession(header, (reading, { opened }) =>
      work(opened.get(key, () => new VersionBytes(reading, version), weight)),
    );
  }

  inSession<T>(header: Header, work: (reading: ReadContext) => Promise<T>): Promise<T> {
    return this.inReadSession(header, work);
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.running, (session) => this.end(session)));
  }

  private async inReadSession<T>(
    header: Header,
    work: (reading: ReadContext, session: ReadSession) => Promise<T>,
  ): Promise<T> {
    const session = getOrSet(
      this.current,
      JSON.stringify(header),
      () => new ReadSession(this.context, header, this.options.cachesChunks),
    );
    this.running.add(session);
    clearTimeout(session.idle);
    session.users++;
    try {
      if (!(await session.isOutdated(this.options.versionOfRefs?.())))
        return await work(await session.reading, session);
      this.retire(session);
      return await this.inReadSession(header, work);
    } catch (error) {
      this.retire(session);
      throw toError(error);
    } finally {
      if (--session.users === 0) {
        if (![...this.current.values()].includes(session)) await this.end(session);
        else session.idle = setTimeout(() => void this.end(session), IDLE_MS).unref();
      }
    }
  }

  private retire(session: ReadSession): void {
    for (const [key, each] of this.current) if (each === session) this.current.delete(key);
  }

  private async end(session: ReadSession): Promise<void> {
    this.retire(session);
    await session.end();
    this.running.delete(session);
  }
}
