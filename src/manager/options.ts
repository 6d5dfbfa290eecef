import type { Credentials, OwnClient, RequestParameters } from '../backend/backend.js';
import type { Algorithm } from '../backend/checksum.js';
import type { Executor } from '../engine/executor.js';
import type { Happening, Operation, TransferProgress } from './events.js';

/** What a manager sets for all its calls, and any one call can override. */
export interface Defaults {
  bucket?: string;
  /** A file larger than this goes up in parts. By default, the part size. */
  multipartThreshold?: number;
  /** 8 MiB by default. An upload grows it to 5 MiB, and as far as 10,000 parts need. */
  partSize?: number;
  /** False uploads everything in one request, for a store without multipart uploads. */
  multipart?: boolean;
  /** `single` is one request, for a store without ranges. By default `range`, or `part` where only parts have checksums. */
  downloadBy?: 'range' | 'part' | 'single';
  /** The checksum that the store is to check and keep with an upload. By default, it checks an MD5 and keeps none. */
  checksumAlgorithm?: Algorithm | 'SHA-1' | 'SHA-256';
  /** Whether downloads are checked against the checksums that the store keeps. True by default. */
  validateChecksums?: boolean;
  /** Whether an upload carries on from the stored parts of an earlier one, and keeps its own if it fails. */
  resume?: boolean;
  /** A call's parameters are added to the manager's. */
  parameters?: RequestParameters;
  /** A call's listeners are added to the manager's. */
  listeners?: TransferListener[];
}

export interface TransferManagerOptions extends Defaults {
  /** A folder that every key is inside. */
  prefix?: string;
  /** Takes the place of the six settings below, and is not closed. Its requests run on this thread. */
  client?: OwnClient;
  endpointUrl?: string;
  region?: string;
  profile?: string;
  credentials?: Credentials | (() => Promise<Credentials>);
  noSignRequest?: boolean;
  useAcceleration?: boolean;
  /** Requests in flight, for all calls together. By default, 32. */
  concurrency?: number;
  /** In bytes a second, for all calls together. */
  maxBandwidth?: number;
  /** For each request. By default 4, and as many as five minutes of throttling take. */
  attempts?: number;
  /** Hears that the store has been throttling a call for some seconds. */
  onThrottled?: (message: string) => void;
  /** Seconds without progress after which an attempt has failed. 60 by default. */
  timeout?: number;
  /** Where large requests run: on the manager's own threads, on this one, or on yours, which is not closed. */
  executor?: 'pool' | 'inline' | Executor;
  /** Receives what a listener throws. By default it becomes a process warning. */
  onListenerError?: (error: unknown) => void;
}

export interface TransferRequest extends Defaults {
  signal?: AbortSignal;
}

export interface ObjectRequest extends TransferRequest {
  key: string;
}

export interface DirectoryRequest<R> extends TransferRequest {
  directory: string;
  /** The folder in the bucket. */
  prefix?: string;
  /** True by default. */
  recursive?: boolean;
  /** Given a file's path from the directory, with forward slashes, and its size. */
  filter?: (path: string, size: number) => boolean;
  /** May give a changed request for each file. */
  onRequest?: (request: R) => R | undefined;
  /** `stop`, the default, fails the call at the first file that fails. `continue` lists it in the result. */
  onFailure?: 'stop' | 'continue';
}

/** Each call's events come in the order `initiated (started progressed* corrupted?)* (completed | failed)`. */
export type TransferEvent = Readonly<
  Happening & {
    id: string;
    operation: Operation;
    request: TransferRequest & { key?: string; prefix?: string };
    progress: TransferProgress;
  }
>;

export type TransferListener = (event: TransferEvent) => unknown;
