import type { ObjectInfo } from '../../backend/backend.js';
import { Bucket, unlessAbsent } from '../../bucket/bucket.js';
import { forEachLimited } from '../../support/async.js';
import { hasCode } from '../../support/errors.js';
import { KiB } from '../../support/units.js';
import type { StoreContext } from '../context.js';
import type { Format, RecordKind, StoredRecord } from '../format/format.js';

const PARALLEL_READS = 16;

/** The records of one kind, by name. */
export class Records {
  readonly bucket: Bucket;
  private readonly format: Format;

  constructor(
    context: StoreContext,
    private readonly kind: RecordKind,
    readonly maxBytes = 64 * KiB,
  ) {
    ({ bucket: this.bucket, format: this.format } = context);
  }

  /** `keyOf`, `encode` and `decode` work only after this. */
  async unlock(body?: Uint8Array): Promise<void> {
    await this.format.unlock?.(body);
  }

  keyOf(name: string): string {
    return this.format.keyOf(this.kind, name);
  }

  encode(name: string, fields: object): Uint8Array {
    return this.format.encodeRecord(this.kind, { name, fields: { ...fields } });
  }

  /** An object that makes no sense is a record with no fields. */
  decode(key: string, body: Uint8Array): StoredRecord {
    return this.format.decodeRecord(key, body) ?? { name: this.format.parseKey(key)?.name ?? '', fields: {} };
  }

  async put(name: string, fields: object): Promise<void> {
    await this.unlock();
    await this.bucket.put(this.keyOf(name), this.encode(name, fields));
  }

  /** Undefined where there is no such object. */
  async read(key: string): Promise<StoredRecord | undefined> {
    const body = await bodyOf(this.bucket.get(key, this.maxBytes));
    await this.unlock(body);
    return body && this.decode(key, body);
  }

  /** The fields of a record. One that may not be read counts as absent, as S3 answers for a missing one. */
  async get(name: string): Promise<StoredRecord['fields'] | undefined> {
    await this.unlock();
    return (await unlessAbsent(this.read(this.keyOf(name))))?.fields;
  }

  /** Lists the records, and runs `work` on several at once. */
  async forEach(work: (object: ObjectInfo) => Promise<void>): Promise<void> {
    await this.unlock();
    for await (const { objects } of this.bucket.pages(this.keyOf(''), '/'))
      await forEachLimited(this.among(objects), PARALLEL_READS, work);
  }

  /** Undefined if a listing is not allowed, or takes more than `maxPages` requests. */
  async keys(maxPages?: number): Promise<Set<string> | undefined> {
    const [objects] = await Promise.all([this.bucket.list(this.keyOf(''), maxPages), this.unlock()]);
    return objects && new Set(this.among(objects).map(({ key }) => key));
  }

  async delete(names: Iterable<string>): Promise<void> {
    await this.unlock();
    return this.bucket.deleteOrFail(Array.from(names, (name) => this.keyOf(name)));
  }

  private among(objects: ObjectInfo[]): ObjectInfo[] {
    return objects.filter(({ key }) => this.format.parseKey(key)?.kind === this.kind);
  }
}

/** Undefined where there is no object, and empty for one that is too large to be a record. */
export async function bodyOf(request: Promise<Uint8Array>): Promise<Uint8Array | undefined> {
  try {
    return await request;
  } catch (error) {
    if (!hasCode(error, 'not-found', 'corrupt')) throw error;
    return error.code === 'corrupt' ? Buffer.of() : undefined;
  }
}
