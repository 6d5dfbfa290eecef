import type { Header } from '../../manifest/header.js';
import { getOrSet, Recent } from '../../support/collections.js';
import { toError } from '../../support/errors.js';
import { LocalCopies } from '../copies/local-copies.js';
import type { Context } from '../session/context.js';
import { Session } from '../session/session.js';
import type { LargeFile } from './tree-file.js';
import type { Means } from './version-bytes.js';
import { VersionBytes } from './version-bytes.js';

const IDLE_MS = 60_000;
const MOVE_CHECK_MS = 2000;
/** Each may hold a recipe, of some 3 MiB for each GiB of content. */
const MAX_OPEN_VERSIONS = 32;

/** A session that outlasts a call, and what it has opened. */
class Shift {
  readonly means: Promise<Means>;
  readonly opened = new Recent<VersionBytes>(MAX_OPEN_VERSIONS);
  users = 0;
  idle?: NodeJS.Timeout;
  private checkedAt = Date.now();
  private finish?: () => void;
  private over?: Promise<void>;

  constructor(context: Context, header: Header) {
    const finished = new Promise<void>((resolve) => (this.finish = resolve));
    this.means = new Promise((resolve, reject) => {
      this.over = Session.run(context, header, (session) => {
        resolve({ session, store: session.remote(header).store(), copies: new LocalCopies(session) });
        return finished;
      }).catch(reject);
    });
  }

  /** Whether the store has moved, by a recent look. */
  async isOutdated(): Promise<boolean> {
    if (Date.now() - this.checkedAt < MOVE_CHECK_MS) return false;
    this.checkedAt = Date.now();
    return (await this.means).session.hasStoreMoved();
  }

  async end(): Promise<void> {
    clearTimeout(this.idle);
    this.finish?.();
    await this.over;
  }
}

/**
 * Reads versions for as long as a program or a server runs. A session remembers failures and stops for good at some,
 * so the next call after one starts afresh, as does the next after a pause.
 */
export class Reader {
  /** The shift that the next call joins, for each store. */
  private readonly current = new Map<string, Shift>();
  private readonly running = new Set<Shift>();

  constructor(private readonly context: Context) {}

  use<T>(version: LargeFile, work: (bytes: VersionBytes) => Promise<T>): Promise<T> {
    const { header, path, entry, isEdit } = version;
    const key = JSON.stringify([entry.sha256, entry.size, isEdit && path]);
    return this.inShift(header, (means, { opened }) =>
      work(opened.get(key, () => new VersionBytes(means, version))),
    );
  }

  inSession<T>(header: Header, work: (means: Means) => Promise<T>): Promise<T> {
    return this.inShift(header, work);
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.running, (shift) => this.end(shift)));
  }

  private async inShift<T>(header: Header, work: (means: Means, shift: Shift) => Promise<T>): Promise<T> {
    const shift = getOrSet(this.current, JSON.stringify(header), () => new Shift(this.context, header));
    this.running.add(shift);
    clearTimeout(shift.idle);
    shift.users++;
    try {
      if (!(await shift.isOutdated())) return await work(await shift.means, shift);
      this.retire(shift);
      return await this.inShift(header, work);
    } catch (error) {
      this.retire(shift);
      throw toError(error);
    } finally {
      if (--shift.users === 0) {
        if (![...this.current.values()].includes(shift)) await this.end(shift);
        else shift.idle = setTimeout(() => void this.end(shift), IDLE_MS).unref();
      }
    }
  }

  private retire(shift: Shift): void {
    for (const [key, each] of this.current) if (each === shift) this.current.delete(key);
  }

  private async end(shift: Shift): Promise<void> {
    this.retire(shift);
    await shift.end();
    this.running.delete(shift);
  }
}
