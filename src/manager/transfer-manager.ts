import { Readable } from 'node:stream';
import type { ObjectInfo, UnfinishedUpload } from '../backend/backend.js';
import { toAlgorithm } from '../backend/checksum.js';
import { Connector } from '../backend/connector.js';
import { DEFAULT_TIMEOUT_SECONDS } from '../backend/location.js';
import type { Head } from '../backend/reading.js';
import { Bucket } from '../bucket/bucket.js';
import { Requester } from '../bucket/requester.js';
import { BUFFER_SIZE, Engine } from '../engine/engine.js';
import type { Metrics } from '../engine/metrics.js';
import { misuse } from '../support/errors.js';
import { checkKey, checkOptions } from './check-options.js';
import { asFolder, type DirectoryResult } from './directory.js';
import { downloadDirectory, type DownloadDirectoryRequest } from './download-directory.js';
import { downloadFile, type DownloadFileRequest } from './download-file.js';
import type { DownloadResult } from './download-plan.js';
import { downloadStream, type DownloadStreamRequest } from './download-stream.js';
import { publicError } from './errors.js';
import type { Operation, Transfer } from './events.js';
import { Job } from './job.js';
import type {
  ObjectRequest,
  TransferEvent,
  TransferListener,
  TransferManagerOptions,
  TransferRequest,
} from './options.js';
import { uploadDirectory, type UploadDirectoryRequest } from './upload-directory.js';
import {
  uploadFile,
  uploadStream,
  type UploadFileRequest,
  type UploadResult,
  type UploadStreamRequest,
} from './upload.js';
import type { Work } from './work.js';

export interface ListResult {
  objects: ObjectInfo[];
  /** With a delimiter, the "folders". */
  prefixes: string[];
}

export interface ListRequest extends TransferRequest {
  prefix?: string;
  delimiter?: string;
  /** Receives each page in place of the result, so that a long listing takes no memory. */
  onPage?: (page: ListResult) => unknown;
}

export interface DeleteRequest extends TransferRequest {
  keys: string[];
}

export interface DeleteResult {
  /** A key that did not exist counts too. */
  deleted: number;
  errors: { key: string; error: Error }[];
}

/** Moves files, streams and folders to and from S3. Its calls share one set of threads, requests and bandwidth. */
export class TransferManager {
  readonly #options: TransferManagerOptions;
  readonly #engine: Engine;
  readonly #listeners: Set<TransferListener>;
  readonly #connectors = new Map<string, Connector>();
  readonly #running = new Set<Promise<unknown>>();
  #isClosed = false;

  constructor(options: TransferManagerOptions = {}) {
    checkOptions(options);
    const { concurrency: workers, maxBandwidth, client, executor = client ? 'inline' : 'pool' } = options;
    this.#options = { ...options };
    this.#engine = new Engine({ onlyTransfers: true, workers, maxBandwidth, executor });
    this.#listeners = new Set(options.listeners);
  }

  addListener(listener: TransferListener): void {
    this.#listeners.add(listener);
  }

  removeListener(listener: TransferListener): void {
    this.#listeners.delete(listener);
  }

  uploadFile(request: UploadFileRequest): Transfer<UploadFileRequest, UploadResult> {
    return this.#onObject('uploadFile', request, uploadFile);
  }

  uploadStream(request: UploadStreamRequest): Transfer<UploadStreamRequest, UploadResult> {
    const stream = request.body instanceof Readable ? request.body.on('error', ignore) : undefined;
    return this.#onObject('uploadStream', request, uploadStream, () => stream?.destroy());
  }

  uploadDirectory(request: UploadDirectoryRequest): Transfer<UploadDirectoryRequest, DirectoryResult> {
    return this.#call('uploadDirectory', request, (work) =>
      uploadDirectory(work, request, (each) => this.uploadFile(each)),
    );
  }

  /** The file appears whole or not at all. */
  downloadFile(request: DownloadFileRequest): Transfer<DownloadFileRequest, DownloadResult> {
    return this.#onObject('downloadFile', request, downloadFile);
  }

  downloadStream(request: DownloadStreamRequest): Transfer<DownloadStreamRequest, DownloadResult> {
    const stream = request.end === false ? undefined : request.destination.on('error', ignore);
    return this.#onObject('downloadStream', request, downloadStream, (error) => stream?.destroy(error));
  }

  downloadDirectory(request: DownloadDirectoryRequest): Transfer<DownloadDirectoryRequest, DirectoryResult> {
    return this.#call('downloadDirectory', request, (work) =>
      downloadDirectory(work, request, (each) => this.downloadFile(each)),
    );
  }

  list(request: ListRequest = {}): Transfer<ListRequest, ListResult> {
    return this.#call('list', request, async ({ bucket }, { prefix = '', delimiter, onPage }) => {
      const result: ListResult = { objects: [], prefixes: [] };
      for await (const { objects, prefixes } of bucket.pages(prefix, delimiter)) {
        await onPage?.({ objects, prefixes });
        if (onPage) continue;
        result.objects.push(...objects);
        result.prefixes.push(...prefixes);
      }
      return result;
    });
  }

  head(request: ObjectRequest): Transfer<ObjectRequest, Omit<Head, 'parts'>> {
    return this.#onObject('head', request, (work, { key }) =>
      work.bucket.head(key, { checksums: work.settings.validateChecksums ?? true }),
    );
  }

  delete(request: DeleteRequest): Transfer<DeleteRequest, DeleteResult> {
    return this.#call('delete', request, async ({ bucket }) => {
      const keys = [...new Set(request.keys)];
      if (keys.length > 1 && bucket.parameters?.VersionId !== undefined)
        throw misuse('a version belongs to one key', 'delete one key at a time');
      for (const key of keys) checkKey(bucket.prefix, key);
      const errors = Array.from(await bucket.delete(keys), ([key, error]) => ({
        key,
        error: publicError(error),
      }));
      return { deleted: keys.length - errors.length, errors };
    });
  }

  /** The multipart uploads that were neither completed nor aborted. Their parts are billed. */
  listUploads<R extends TransferRequest & { prefix?: string }>(
    request = {} as R,
  ): Transfer<R, UnfinishedUpload[]> {
    return this.#call('listUploads', request, ({ bucket }) => bucket.listUploads(request.prefix ?? ''));
  }

  abortUpload<R extends ObjectRequest & { uploadId: string }>(request: R): Transfer<R, void> {
    return this.#onObject('abortUpload', request, ({ bucket }, { key, uploadId }) => {
      // Without an id, the same request would delete the object.
      if (!uploadId) throw misuse('the upload id is empty', 'take it from the list of unfinished uploads');
      return bucket.abortUpload(key, uploadId);
    });
  }

  listBuckets(request: TransferRequest = {}): Transfer<TransferRequest, { name: string; created?: Date }[]> {
    return this.#call('listBuckets', request, ({ bucket }) =>
      bucket.requester.askS3((backend, call) => backend.listBuckets(call)),
    );
  }

  /** A bucket of yours that exists is no error. */
  createBucket(request: TransferRequest = {}): Transfer<TransferRequest, void> {
    return this.#call('createBucket', request, ({ bucket }) => bucket.create());
  }

  /** The bucket must be empty. */
  deleteBucket(request: TransferRequest = {}): Transfer<TransferRequest, void> {
    return this.#call('deleteBucket', request, ({ bucket }) =>
      bucket.requester.askS3((backend, call) => backend.deleteBucket(call)),
    );
  }

  /** For all calls so far. The threads' utilisation is known after `close`. */
  metrics(): Metrics {
    return this.#engine.metrics();
  }

  /** Waits for the running calls, then ends the manager's own threads. Later calls fail. */
  async close(): Promise<void> {
    while (this.#running.size > 0) await Promise.all(this.#running);
    this.#isClosed = true;
    await this.#engine.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #onObject<Request extends ObjectRequest, Result>(
    operation: Operation,
    request: Request,
    run: (work: Work, request: Request) => Promise<Result>,
    onFailed?: (error: Error) => void,
  ) {
    return this.#call(
      operation,
      request,
      (work) => {
        checkKey(work.bucket.prefix, request.key);
        return run(work, request);
      },
      onFailed,
    );
  }

  #call<Request extends TransferRequest, Result>(
    operation: Operation,
    request: Request,
    run: (work: Work, request: Request) => Promise<Result>,
    onFailed?: (error: Error) => void,
  ) {
    let ended: () => void;
    const running = new Promise<void>((resolve) => (ended = resolve));
    this.#running.add(running);
    const job = new Job(this.#engine, operation, request, (event) => {
      this.#notify(event);
      if (event.type === 'failed') onFailed?.(event.error);
      if (event.type !== 'completed' && event.type !== 'failed') return;
      this.#running.delete(running);
      ended();
    });
    return job.launch(() => run(this.#prepare(job, operation), request));
  }

  #prepare(job: Job, operation: Operation): Work {
    const { request, scheduler } = job;
    const options = this.#options;
    if (this.#isClosed) throw misuse('the transfer manager is closed', 'make a new one');
    checkOptions(request);
    const given = Object.entries(request).filter(([, value]) => value !== undefined);
    const { partSize = BUFFER_SIZE, ...settings } = {
      ...options,
      ...(Object.fromEntries(given) as TransferRequest),
    };
    const name = operation === 'listBuckets' ? '' : settings.bucket;
    if (name === undefined) throw misuse('no bucket is named', 'give `bucket` to the call or to the manager');
    const requester = new Requester(scheduler, {
      connector: this.#connectorFor(name),
      retries: options.attempts === undefined ? undefined : options.attempts - 1,
      onThrottled: options.onThrottled,
    });
    const parameters = { ...options.parameters, ...request.parameters };
    return {
      job,
      settings: { ...settings, partSize },
      bucket: new Bucket(requester, {
        prefix: asFolder(options.prefix),
        parameters,
        checksum: toAlgorithm(settings.checksumAlgorithm ?? ''),
      }),
    };
  }

  #connectorFor(bucket: string): Connector {
    const {
      endpointUrl: endpoint,
      region,
      profile,
      credentials,
      client,
      timeout = DEFAULT_TIMEOUT_SECONDS,
    } = this.#options;
    const { useAcceleration: accelerate = false, noSignRequest: anonymous = false } = this.#options;
    const location = {
      bucket,
      endpoint,
      region,
      profile,
      credentials,
      client,
      accelerate,
      anonymous,
      timeoutMs: 1000 * timeout,
    };
    const connector = this.#connectors.get(bucket) ?? new Connector({ kind: 's3', ...location });
    this.#connectors.set(bucket, connector);
    return connector;
  }

  #notify(event: TransferEvent): void {
    const { onListenerError = warn } = this.#options;
    for (const listener of [...this.#listeners, ...(event.request.listeners ?? [])]) {
      new Promise((resolve) => resolve(listener(event))).catch(onListenerError).catch(warn);
    }
  }
}

function warn(error: unknown): void {
  process.emitWarning(`a transfer listener threw: ${publicError(error).message}`, 'S3lfsWarning');
}

/** A stream's error reaches the caller as the call's, and must not also end the process. */
function ignore(): void {
  // Listening is enough.
}
