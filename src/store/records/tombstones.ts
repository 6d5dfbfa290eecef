import { unlessAbsent } from '../../bucket/bucket.js';
import { coalesced, forEachLimited } from '../../support/async.js';
import { textIn } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import { isSha256 } from '../../support/hash.js';
import type { StoreContext } from '../context.js';
import { shortHash } from '../packed/recipe.js';
import { Records } from './records.js';

/** What the bucket remembers of a purge, so that no clone uploads the content again. */
export interface Tombstone {
  /** ISO 8601. */
  time: string;
  /** Who purged it. */
  name: string;
}

/** The error for content that is absent because it was purged. */
export class Purged extends S3lfsError {
  constructor(readonly tombstone: Tombstone) {
    const { time, name } = tombstone;
    const when = time && ` on ${time.slice(0, 16).replace('T', ' ')} UTC`;
    super('not-found', `the content was purged from the bucket${when}${name && ` by ${name}`}`, {
      hint: 'take the file out of your branch; to store it again all the same, run `s3lfs push --allow-purged` in a clone that has it',
    });
  }
}

const PARALLEL_REQUESTS = 16;
/** A page of a listing is worth about this many single questions. */
const QUESTIONS_PER_PAGE = 32;

export class Tombstones {
  private readonly records: Records;
  private listing?: Promise<Set<string> | undefined>;
  private readonly listAfresh = coalesced(() => this.records.keys());

  constructor(context: StoreContext) {
    this.records = new Records(context, 'tombstone');
  }

  /** The error for each of `hashes` that was purged. It takes one request where none was. */
  async among(hashes: string[]): Promise<Map<string, Purged>> {
    if (hashes.length === 0) return new Map();
    const listed = await this.list(Math.ceil(hashes.length / QUESTIONS_PER_PAGE));
    const keys = listed?.size === 0 ? [] : hashes.map((sha256) => this.records.keyOf(sha256));
    return this.read(keys.filter((key) => listed?.has(key) ?? true));
  }

  /** All that the bucket has, or where it may not be listed, those of `hashes`. */
  async all(hashes: string[]): Promise<Map<string, Purged>> {
    this.listing = undefined;
    const listed = await this.list(Infinity);
    return listed ? this.read(listed) : this.among(hashes);
  }

  /** Whether the bucket, asked afresh, has one for any of `hashes`, which may be only the starts of hashes. */
  async hasNow(hashes: Set<string>): Promise<boolean> {
    if (hashes.size === 0) return false;
    const keys = await this.listAfresh();
    if (!keys) return (await this.among([...hashes].filter(isSha256))).size > 0;
    const starts = new Set(Array.from(hashes, (sha256) => this.records.keyOf(shortHash(sha256))));
    const [{ length } = ''] = starts;
    return [...keys].some((key) => starts.has(key.slice(0, length)));
  }

  /** Whether the bucket has shown that nothing was ever purged. */
  async isEmpty(): Promise<boolean> {
    return (await this.list(1))?.size === 0;
  }

  async put(tombstones: Iterable<readonly [string, Tombstone]>): Promise<void> {
    this.listing = undefined;
    await forEachLimited(tombstones, PARALLEL_REQUESTS, ([sha256, tombstone]) =>
      this.records.put(sha256, tombstone),
    );
  }

  delete(hashes: Iterable<string>): Promise<void> {
    return this.records.delete(hashes);
  }

  /** The first answer is kept. */
  private list(maxPages: number): Promise<Set<string> | undefined> {
    return (this.listing ??= this.records.keys(maxPages).catch((error: unknown) => {
      this.listing = undefined;
      throw error;
    }));
  }

  private async read(keys: Iterable<string>): Promise<Map<string, Purged>> {
    const found = new Map<string, Purged>();
    await forEachLimited(new Set(keys), PARALLEL_REQUESTS, async (key) => {
      const { name, fields } = (await unlessAbsent(this.records.read(key))) ?? {};
      if (name) found.set(name, new Purged({ time: textIn(fields, 'time'), name: textIn(fields, 'name') }));
    });
    return found;
  }
}
