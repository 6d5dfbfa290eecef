import type {
  Call,
  ObjectInfo,
  Page,
  RequestParameters,
  UnfinishedUpload,
  Written,
} from '../backend/backend.js';
import type { Body } from '../backend/body.js';
import type { Head, Selection } from '../backend/reading.js';
import { Scheduler } from '../engine/scheduler.js';
import { batches } from '../support/collections.js';
import { hasCode, ignoring, S3lfsError } from '../support/errors.js';
import type { Requester } from './requester.js';

export interface BucketOptions {
  /** Put before every key. */
  prefix: string;
  /** For every request. */
  parameters?: RequestParameters;
  /** For the requests that create the object `key`. */
  writing?: (key: string) => Promise<RequestParameters>;
  /** The checksum that the store is to keep with every object. */
  checksum?: Call['checksum'];
  /** Without that, the one for the next upload in one request, of that many bytes. */
  checksumFor?: (bytes: number) => Call['checksum'];
}

const MAX_KEYS_PER_DELETE = 1000;

/** An empty object that anyone may write, to see how the store answers. */
export const PROBE = 'probe';
/** For objects that are written to try the store, and then deleted. */
export const PROBES = 'probes/';

/** The objects under a prefix, as one operation uses them. It makes no request, and loads no SDK, until then. */
export class Bucket {
  readonly prefix: string;
  readonly parameters?: RequestParameters;
  readonly checksum?: Call['checksum'];

  constructor(
    readonly requester: Requester,
    private readonly options: BucketOptions,
    /** The bytes of the objects and ranges that have been transferred. */
    readonly transferred = { sent: 0, received: 0 },
  ) {
    ({ prefix: this.prefix, parameters: this.parameters, checksum: this.checksum } = options);
  }

  /** The same, with its requests on another scheduler. */
  on(scheduler: Scheduler): Bucket {
    return new Bucket(this.requester.on(scheduler), this.options, this.transferred);
  }

  create(): Promise<void> {
    return this.ask((backend, call) => backend.createBucket(call));
  }

  async parametersToWrite(key: string): Promise<RequestParameters> {
    return { ...this.parameters, ...(await this.options.writing?.(key)) };
  }

  put(key: string, body: Body, counter?: BigInt64Array): Promise<Written> {
    return this.send(key, body, {}, counter);
  }

  /** Undefined if there already is such an object, on a store that checks. */
  putIfAbsent(key: string, body: Uint8Array): Promise<Written | undefined> {
    return this.send(key, body, { IfNoneMatch: '*' }).catch(ignoring('changed'));
  }

  async copy(from: string, to: string): Promise<void> {
    const { prefix } = this;
    const parameters = await this.parametersToWrite(to);
    await this.requester.ask((backend, call) => backend.copy(prefix + from, prefix + to, call), {
      parameters,
    });
  }

  async get(key: string, limit: number): Promise<Uint8Array> {
    const body = await this.ask((backend, call) => backend.get(this.prefix + key, limit, call));
    this.transferred.received += body.length;
    return body;
  }

  /** The first of `keys` that is there. If none is, it fails as for the last. */
  async getFirst(keys: string[], limit: number): Promise<Uint8Array> {
    for (const key of keys.slice(0, -1)) {
      const body = await unlessAbsent(this.get(key, limit));
      if (body) return body;
    }
    return this.get(keys.at(-1) ?? '', limit);
  }

  /** Fills `into`, which must be shared memory. */
  async getRange(key: string, start: number, into: Uint8Array, counter?: BigInt64Array): Promise<void> {
    const input = { key: this.prefix + key, start, into, counter, parameters: this.parameters };
    await this.requester.run('getRange', input, into.length);
    this.transferred.received += into.length;
  }

  size(key: string): Promise<number> {
    return this.ask((backend, call) => backend.size(this.prefix + key, call));
  }

  /** On S3 alone. */
  head(key: string, selection: Selection = {}): Promise<Head> {
    const { prefix, parameters } = this;
    return this.requester.askS3((backend, call) => backend.head(prefix + key, selection, call), {
      parameters,
    });
  }

  async *pages(prefix: string, delimiter?: string): AsyncGenerator<Page> {
    const inside = (key: string) => key.slice(this.prefix.length);
    for (let page: string | undefined; ;) {
      const listing = { prefix: this.prefix + prefix, delimiter, page };
      const { objects, prefixes, next, now } = await this.ask((backend, call) => backend.list(listing, call));
      const asked = objects.filter(({ key }) => key.startsWith(listing.prefix));
      yield {
        objects: asked.map((object) => ({ ...object, key: inside(object.key) })),
        prefixes: prefixes.map(inside),
        next,
        now,
      };
      if (next === undefined) return;
      if (next === page) throw new S3lfsError('rejected', 'the store lists the same page again and again');
      page = next;
    }
  }

  /** The objects under `prefix`, or undefined when listing is not allowed or takes over `maxPages` requests. */
  async list(prefix: string, maxPages = Infinity): Promise<ObjectInfo[] | undefined> {
    const pages: ObjectInfo[][] = [];
    const collect = async () => {
      for await (const { objects, next } of this.pages(prefix))
        if (pages.push(objects) >= maxPages && next !== undefined) return undefined;
      return pages.flat();
    };
    return unlessAbsent(collect());
  }

  /** Deletes in batches where the store can, and gives the keys that it could not delete, with the reason. */
  async delete(keys: string[]): Promise<Map<string, S3lfsError>> {
    const remaining: string[] = [];
    let hasBatches = keys.length > 1;
    for (const batch of batches(
      keys.map((key) => this.prefix + key),
      MAX_KEYS_PER_DELETE,
    )) {
      try {
        remaining.push(
          ...(hasBatches ? await this.ask((backend, call) => backend.deleteMany(batch, call)) : batch),
        );
      } catch (error) {
        if (!hasCode(error, 'rejected', 'denied')) throw error;
        hasBatches = false;
        remaining.push(...batch);
      }
    }
    const failures = await this.requester.scheduler.each(remaining, (key) =>
      this.ask((backend, call) => backend.delete(key, call)),
    );
    return new Map(Array.from(failures, ([key, error]) => [key.slice(this.prefix.length), error]));
  }

  async deleteOrFail(keys: string[]): Promise<void> {
    const [error] = (await this.delete(keys)).values();
    if (error) throw error;
  }

  async listUploads(prefix: string): Promise<UnfinishedUpload[]> {
    const uploads = await this.ask((backend, call) => backend.listUploads(this.prefix + prefix, call));
    return uploads
      .filter(({ key }) => key.startsWith(this.prefix + prefix))
      .map((upload) => ({ ...upload, key: upload.key.slice(this.prefix.length) }));
  }

  abortUpload(key: string, uploadId: string): Promise<void> {
    return this.ask((backend, call) => backend.abortUpload(this.prefix + key, uploadId, call));
  }

  readonly ask: Requester['ask'] = (use) =>
    this.requester.ask(use, { parameters: this.parameters, checksum: this.checksum });

  private async send(key: string, body: Body, condition: RequestParameters, counter?: BigInt64Array) {
    const parameters = { ...(await this.parametersToWrite(key)), ...condition };
    const written = await this.requester.run(
      'put',
      {
        key: this.prefix + key,
        body,
        parameters,
        counter,
        checksum: this.checksum ?? this.options.checksumFor?.(body.length),
      },
      body.length,
    );
    this.transferred.sent += body.length;
    return written;
  }
}

/** Undefined for a missing object. S3 answers "denied" for one when the credentials may not list the bucket. */
export function unlessAbsent<T>(request: Promise<T>): Promise<T | undefined> {
  return request.catch(ignoring('not-found', 'denied'));
}
