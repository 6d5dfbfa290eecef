import { BUFFER_SIZE } from '../../../engine/engine.js';
import type { Scheduler } from '../../../engine/scheduler.js';
import { awaitedLater } from '../../../support/async.js';
import { sum } from '../../../support/collections.js';
import { MiB } from '../../../support/units.js';
import type { Chunk } from '../recipe.js';

/** A reader that stops early has cost at most about this much, or twice what it took. Any reader may fetch this much. */
const FIRST_BATCH = MiB;
/** The allowance gives this many readers all that they can use. More divide it evenly. */
const FULL_SHARES = 2;
const WORKERS_PER_BUFFER_OF_SHARE = 4;

/** The readers of this process that have bytes ahead, whichever operation they belong to. */
const holders = new Set<ReadAhead>();
/** The bytes that have reached any reader. Pauses are measured in these, so that a slow link pauses nobody. */
let delivered = 0;

/**
 * Fetches chunks ever further ahead of a reader that goes on, within an allowance that all readers of the process
 * share. A paused reader loses what it has ahead when others need the room, and fetches it again if it resumes. So a
 * reader may also be abandoned without notice.
 */
export class ReadAhead {
  private batches: Promise<Uint8Array[]>[] = [];
  private ready: Uint8Array[] = [];
  /** The indexes of the next chunk to give, and of the next to fetch. */
  private nextToGive = 0;
  private nextToFetch = 0;
  private bytesAhead = 0;
  /** Since it started, or last lost its batches. */
  private bytesTaken = 0;
  /** The value of `delivered` when it last took a chunk. Undefined while it waits for one. */
  private idleSince?: number;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly chunks: Chunk[],
    private readonly fetch: (batch: Chunk[]) => Promise<Uint8Array[]>,
  ) {}

  /** The next chunk's bytes, or undefined after the last. */
  async take(): Promise<Uint8Array | undefined> {
    this.idleSince = undefined;
    if (this.ready.length === 0) {
      this.fetchMore();
      this.ready = (await this.batches.shift()) ?? [];
      delivered += sum(this.ready, ({ length }) => length);
    }
    this.scheduler.signal.throwIfAborted();
    const bytes = this.ready.shift();
    const size = this.chunks[this.nextToGive++]?.size ?? 0;
    this.bytesAhead -= size;
    this.bytesTaken += size;
    this.idleSince = delivered;
    if (this.nextToGive >= this.chunks.length) this.release();
    return bytes;
  }

  /** Drops what is ahead. */
  readonly release = (): void => {
    [this.batches, this.ready] = [[], []];
    [this.nextToFetch, this.bytesAhead, this.bytesTaken] = [this.nextToGive, 0, 0];
    holders.delete(this);
    this.scheduler.signal.removeEventListener('abort', this.release);
  };

  private fetchMore(): void {
    const { chunks, scheduler } = this;
    if (this.nextToFetch >= chunks.length) return;
    holders.add(this);
    scheduler.signal.addEventListener('abort', this.release);
    const fullShare = Math.ceil(scheduler.workers / WORKERS_PER_BUFFER_OF_SHARE) * BUFFER_SIZE;
    for (const other of holders.size > FULL_SHARES ? holders : [])
      if (delivered - (other.idleSince ?? delivered) >= fullShare / 2) other.release();

    const allowance = FULL_SHARES * fullShare;
    const left = allowance - sum(holders, (each) => (each === this ? 0 : each.bytesAhead));
    const share = Math.max(FIRST_BATCH, Math.min(fullShare, allowance / holders.size, left));
    const wanted = Math.min(share, FIRST_BATCH + 2 * this.bytesTaken);
    const batchSize = Math.min(share, BUFFER_SIZE, FIRST_BATCH + this.bytesTaken);
    while (this.nextToFetch < chunks.length && this.bytesAhead < wanted) {
      const [first, limit] = [this.nextToFetch, this.bytesAhead + batchSize];
      do this.bytesAhead += chunks[this.nextToFetch++]?.size ?? 0;
      while (this.bytesAhead + (chunks[this.nextToFetch]?.size ?? Infinity) <= limit);
      this.batches.push(awaitedLater(this.fetch(chunks.slice(first, this.nextToFetch))));
    }
  }
}
