import type { Backend, Call, Connection, Encryption, ObjectInfo, Part } from '../backend/backend.js';
import { connect, type Location } from '../backend/location.js';
import { openBackend } from '../backend/open-backend.js';
import { withRetries } from '../backend/retry.js';
import { once } from '../support/async.js';
import { hasCode, toError, type S3lfsError } from '../support/errors.js';
import { chooseEncryption, type EncryptionSetting } from './encryption.js';
import type { Scheduler } from './scheduler.js';

export interface BucketOptions {
  location: Location;
  /** Put before every key; empty, or ending in a slash. */
  prefix: string;
  retries: number;
  encryption: EncryptionSetting;
  onRetry: (error: S3lfsError) => void;
  onEncryptionRefused: () => void;
}

/** After this many requests in a row have used up their retries, the store is taken to be down. */
const MAX_FAILURES_IN_A_ROW = 8;
const ABORT_TIMEOUT_MS = 5000;

/**
 * A backend as one run uses it: requests are scheduled and retried, and a failure that no other request
 * could escape stops the whole run. It makes no request, and loads no SDK, until it is first used.
 */
export class Bucket {
  /** The bytes of the objects and ranges that have been transferred. */
  readonly moved = { sent: 0, received: 0 };
  private readonly connector = once(() => connect(this.options.location));
  private readonly encryption = once(() => this.settleEncryption());
  private region?: string;
  private failuresInARow = 0;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly options: BucketOptions,
  ) {}

  create(): Promise<void> {
    return this.ask((backend, call) => backend.createBucket(call));
  }

  async put(key: string, body: Uint8Array, counter?: BigInt64Array): Promise<void> {
    const encryption = await this.encryption();
    await this.send(key, body, encryption, counter);
    this.moved.sent += body.length;
  }

  async copy(from: string, to: string): Promise<void> {
    const [{ prefix }, encryption] = [this.options, await this.encryption()];
    await this.ask((backend, call) => backend.copy(prefix + from, prefix + to, encryption, call));
  }

  async createUpload(key: string): Promise<string> {
    const encryption = await this.encryption();
    return this.ask((backend, call) => backend.createUpload(this.options.prefix + key, encryption, call));
  }

  async putPart(key: string, part: Part, body: Uint8Array, counter?: BigInt64Array): Promise<string> {
    const input = { key: this.options.prefix + key, part, body, counter };
    const tag = await this.request((connection) =>
      this.scheduler.run('putPart', { connection, ...input }, body.length),
    );
    this.moved.sent += body.length;
    return tag;
  }

  copyPart(key: string, part: Part, from: { key: string; start: number; length: number }): Promise<string> {
    const { prefix } = this.options;
    return this.ask((backend, call) =>
      backend.copyPart(prefix + key, part, { ...from, key: prefix + from.key }, call),
    );
  }

  async completeUpload(key: string, upload: string, tags: string[]): Promise<void> {
    try {
      await this.ask((backend, call) =>
        backend.completeUpload(this.options.prefix + key, upload, tags, call),
      );
    } catch (error) {
      // A retry finds the upload gone when only the answer to the first attempt was lost.
      if (!hasCode(error, 'not-found') || (await unlessAbsent(this.size(key))) === undefined) throw error;
    }
  }

  /** Tries once, even after the run has been stopped, because stored parts are billed. */
  async abortUpload(key: string, upload: string): Promise<void> {
    const call = { signal: AbortSignal.timeout(ABORT_TIMEOUT_MS) };
    await this.inRightRegion(async (connection) =>
      (await openBackend(connection)).abortUpload(this.options.prefix + key, upload, call),
    ).catch(() => undefined);
  }

  async get(key: string, limit: number): Promise<Uint8Array> {
    const body = await this.ask((backend, call) => backend.get(this.options.prefix + key, limit, call));
    this.moved.received += body.length;
    return body;
  }

  /** Fills `into`, which must be shared memory. */
  async getRange(key: string, start: number, into: Uint8Array, counter?: BigInt64Array): Promise<void> {
    const input = { key: this.options.prefix + key, start, into, counter };
    await this.request((connection) => this.scheduler.run('getRange', { connection, ...input }, into.length));
    this.moved.received += into.length;
  }

  size(key: string): Promise<number> {
    return this.ask((backend, call) => backend.size(this.options.prefix + key, call));
  }

  /** The objects under `prefix`, or undefined when listing is not allowed or takes over `maxPages` requests. */
  async list(prefix: string, maxPages = Infinity): Promise<ObjectInfo[] | undefined> {
    const root = this.options.prefix;
    const objects: ObjectInfo[] = [];
    let next: string | undefined;
    for (let pages = 0; pages < maxPages; pages++) {
      const page = await unlessAbsent(this.ask((backend, call) => backend.list(root + prefix, next, call)));
      if (!page) return undefined;
      for (const object of page.objects) objects.push({ ...object, key: object.key.slice(root.length) });
      if (page.next === undefined) return objects;
      if (page.next === next) return undefined;
      next = page.next;
    }
    return undefined;
  }

  private send(key: string, body: Uint8Array, encryption?: Encryption, counter?: BigInt64Array) {
    const input = { key: this.options.prefix + key, body, encryption, counter };
    return this.request((connection) => this.scheduler.run('put', { connection, ...input }, body.length));
  }

  private async settleEncryption(): Promise<Encryption | undefined> {
    if (this.options.location.kind === 'folder') return undefined;
    try {
      return await chooseEncryption(this.options.encryption, {
        bucketDefault: () => this.ask((backend, call) => backend.defaultEncryption(call)),
        put: (encryption) => this.send('probe', new Uint8Array(), encryption),
        onRefused: this.options.onEncryptionRefused,
      });
    } catch (error) {
      void this.scheduler.stop(toError(error));
      throw error;
    }
  }

  /** Makes a small request from this thread. */
  private ask<T>(use: (backend: Backend, call: Call) => Promise<T>): Promise<T> {
    const { scheduler } = this;
    return this.request((connection) =>
      scheduler.occupy('download', 0, async () =>
        use(await openBackend(connection), { signal: scheduler.signal }),
      ),
    );
  }

  private async request<T>(attempt: (connection: Connection) => Promise<T>): Promise<T> {
    const { scheduler, options } = this;
    try {
      const result = await withRetries(() => this.inRightRegion(attempt), {
        retries: options.retries,
        signal: scheduler.signal,
        onRetry: (error) => {
          scheduler.counts.retries++;
          options.onRetry(error);
        },
      });
      this.failuresInARow = 0;
      return result;
    } catch (error) {
      const isDown = hasCode(error, 'transient') && ++this.failuresInARow >= MAX_FAILURES_IN_A_ROW;
      if (isDown || hasCode(error, 'credentials', 'no-bucket', 'unreachable', 'bad-config')) {
        void scheduler.stop(toError(error));
      }
      throw error;
    }
  }

  private async inRightRegion<T>(attempt: (connection: Connection) => Promise<T>): Promise<T> {
    const connection = await (await this.connector())();
    this.scheduler.counts.requests++;
    if (connection.kind === 'folder') return attempt(connection);
    const region = this.region ?? connection.region;
    try {
      return await attempt({ ...connection, region });
    } catch (error) {
      const actual = hasCode(error, 'rejected') ? error.response?.region : undefined;
      if (actual === undefined || actual === region) throw error;
      this.region = actual;
      this.scheduler.counts.requests++;
      return attempt({ ...connection, region: actual });
    }
  }
}

/** Undefined for a missing object. S3 answers "denied" for one when the credentials may not list the bucket. */
export async function unlessAbsent<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (hasCode(error, 'not-found', 'denied')) return undefined;
    throw error;
  }
}
