import type { Bandwidth } from './bandwidth.js';
import type { Body } from './body.js';
import type { Algorithm } from './checksum.js';

/** Where objects live and how to reach them. Plain data, so it can cross threads, unless it has a `client`. */
export type Connection = { kind: 'folder'; folder: string } | S3Connection;

export interface S3Connection {
  kind: 's3';
  bucket: string;
  endpoint?: string;
  region: string;
  profile?: string;
  accelerate: boolean;
  /** Whether the bucket is named in the path, and not in the host. */
  pathStyle?: boolean;
  /** How far the store's clock is ahead of this machine's. */
  clockOffsetMs?: number;
  /** Absent for anonymous requests. */
  credentials?: Credentials;
  /** A request that moves no byte for this long has stalled. */
  timeoutMs: number;
  /** A file of certificate authorities to trust in place of Node's. */
  caBundle?: string;
  client?: OwnClient;
}

/** An `S3Client` of the AWS SDK, version 3. */
export interface OwnClient {
  readonly config: object;
  send(command: never): unknown;
}

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
  expiration?: Date;
}

/** Request fields under their names in the S3 API. Each request uses those that it has. */
export interface RequestParameters {
  ACL?: string;
  CacheControl?: string;
  ContentType?: string;
  IfNoneMatch?: string;
  Metadata?: Record<string, string>;
  ServerSideEncryption?: string;
  SSEKMSKeyId?: string;
  StorageClass?: string;
  [name: string]: unknown;
}

export interface ObjectInfo {
  key: string;
  size: number;
  modified: Date;
  etag?: string;
}

export interface Listing {
  prefix: string;
  delimiter?: string;
  /** The `next` of the page before. */
  page?: string;
}

export interface Page {
  objects: ObjectInfo[];
  /** With a delimiter, what lies below it. */
  prefixes: string[];
  next?: string;
  /** The time by the store's clock. */
  now: Date;
}

/** What the store says of an object that it has just stored. */
export interface Written {
  etag?: string;
  versionId?: string;
  encryption?: string;
}

export interface Call {
  signal: AbortSignal;
  /** Receives the count of bytes that this call has moved so far. */
  onBytes?: (total: number) => void;
  bandwidth?: Bandwidth;
  parameters?: RequestParameters;
  /** What an upload carries for the store to check and keep, in place of an MD5. */
  checksum?: Algorithm;
}

/**
 * Objects by key. Each method makes one attempt and fails with an `S3lfsError`: `not-found` for a missing
 * key, `transient` or `unreachable` when another attempt may succeed.
 */
export interface Backend extends Multipart {
  createBucket(call: Call): Promise<void>;
  /** The encryption that the bucket applies when a request names none. */
  defaultEncryption(call: Call): Promise<string | undefined>;
  /** Whether the bucket keeps, or has kept, what is deleted or replaced. */
  isVersioned(call: Call): Promise<boolean>;
  /** The object appears whole or not at all. With `IfNoneMatch`, it fails with `changed` if there is one. */
  put(key: string, body: Body, call: Call): Promise<Written>;
  /** Fails with `corrupt` when the object is larger than `limit`. */
  get(key: string, limit: number, call: Call): Promise<Uint8Array>;
  /** Fills `into`, and fails with `corrupt` when the object ends first. */
  getRange(key: string, start: number, into: Uint8Array, call: Call): Promise<void>;
  size(key: string, call: Call): Promise<number>;
  list(listing: Listing, call: Call): Promise<Page>;
  /** A missing key counts as deleted. */
  delete(key: string, call: Call): Promise<void>;
  /** Tries up to 1,000 keys at once, and gives those that may remain. */
  deleteMany(keys: string[], call: Call): Promise<string[]>;
}

export interface Part {
  upload: string;
  /** From 1. Every part but the last must have the same size, of 5 MiB or more. */
  number: number;
}

export interface UnfinishedUpload {
  key: string;
  uploadId: string;
  started: Date;
}

/** Large objects, and copies within the bucket. Storing a part gives a tag, which completing needs. */
export interface Multipart {
  copy(from: string, to: string, call: Call): Promise<void>;
  createUpload(key: string, call: Call): Promise<string>;
  putPart(key: string, part: Part, body: Body, call: Call): Promise<string>;
  copyPart(
    key: string,
    part: Part,
    from: { key: string; start: number; length: number },
    call: Call,
  ): Promise<string>;
  completeUpload(key: string, upload: string, tags: string[], call: Call): Promise<Written>;
  abortUpload(key: string, upload: string, call: Call): Promise<void>;
  listUploads(prefix: string, call: Call): Promise<UnfinishedUpload[]>;
  /** The tags of the stored parts, by number. On most stores, a tag holds its part's MD5. After a space comes any checksum. */
  listParts(key: string, upload: string, call: Call): Promise<Map<number, string>>;
}
