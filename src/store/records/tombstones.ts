import type { Bucket } from '../../bucket/bucket.js';
import { unlessAbsent } from '../../bucket/bucket.js';
import { forEachLimited } from '../../support/async.js';
import { textIn } from '../../support/collections.js';
import { S3lfsError } from '../../support/errors.js';
import { isSha256 } from '../../support/hash.js';
import { parseJson } from '../../support/text.js';
import { KiB } from '../../support/units.js';
import { TOMBSTONES } from '../format/format-2.js';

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

const MAX_BYTES = 64 * KiB;
const PARALLEL_REQUESTS = 16;
/** A page of a listing is worth about this many single questions. */
const QUESTIONS_PER_PAGE = 32;

export class Tombstones {
  private listing?: Promise<Set<string> | undefined>;

  constructor(private readonly bucket: Bucket) {}

  /** The error for each of `hashes` that was purged. It takes one request where none was. */
  async among(hashes: string[]): Promise<Map<string, Purged>> {
    const found = new Map<string, Purged>();
    if (hashes.length === 0) return found;
    const listed = await this.list(Math.ceil(hashes.length / QUESTIONS_PER_PAGE));
    const suspects = new Set(hashes.filter((sha256) => listed?.has(sha256) ?? true));
    await forEachLimited(suspects, PARALLEL_REQUESTS, async (sha256) => {
      const body = await unlessAbsent(this.bucket.get(TOMBSTONES + sha256, MAX_BYTES));
      const fields = body && parseJson(Buffer.from(body).toString());
      if (body) found.set(sha256, new Purged({ time: textIn(fields, 'time'), name: textIn(fields, 'name') }));
    });
    return found;
  }

  /** Whether the bucket has shown that nothing was ever purged. */
  async isEmpty(): Promise<boolean> {
    return (await this.list(1))?.size === 0;
  }

  /** Every hash that was purged, or none if the bucket may not be listed. */
  async all(): Promise<string[]> {
    this.listing = undefined;
    return [...((await this.list(Infinity)) ?? [])];
  }

  async put(tombstones: Iterable<readonly [string, Tombstone]>): Promise<void> {
    this.listing = undefined;
    await forEachLimited(tombstones, PARALLEL_REQUESTS, async ([sha256, tombstone]) => {
      await this.bucket.put(TOMBSTONES + sha256, Buffer.from(`${JSON.stringify(tombstone)}\n`));
    });
  }

  delete(hashes: Iterable<string>): Promise<void> {
    return this.bucket.deleteOrFail(Array.from(hashes, (sha256) => TOMBSTONES + sha256));
  }

  /** Undefined if a listing is not allowed, or too long. The first answer is kept. */
  private list(maxPages: number): Promise<Set<string> | undefined> {
    return (this.listing ??= this.read(maxPages).catch((error: unknown) => {
      this.listing = undefined;
      throw error;
    }));
  }

  private async read(maxPages: number): Promise<Set<string> | undefined> {
    const objects = await this.bucket.list(TOMBSTONES, maxPages);
    return objects && new Set(objects.map(({ key }) => key.slice(TOMBSTONES.length)).filter(isSha256));
  }
}
