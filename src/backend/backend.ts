/** Where objects live and how to reach them. Plain data, so it can cross threads. */
export type Connection = { kind: 'folder'; folder: string } | S3Connection;

export interface S3Connection {
  kind: 's3';
  bucket: string;
  endpoint?: string;
  region: string;
  profile?: string;
  accelerate: boolean;
  /** Absent for anonymous requests. */
  credentials?: Credentials;
  /** A request that moves no byte for this long has stalled. */
  timeoutMs: number;
}

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

export interface Encryption {
  algorithm: 'AES256' | 'aws:kms';
  keyId?: string;
}

export interface ObjectInfo {
  key: string;
  size: number;
}

export interface Page {
  objects: ObjectInfo[];
  /** Pass this to `list` for the next page. */
  next?: string;
}

export interface Call {
  signal: AbortSignal;
  /** Receives the count of bytes that this call has moved so far. */
  onBytes?: (total: number) => void;
}

/**
 * Objects by key. Each method makes one attempt and fails with an `S3lfsError`: `not-found` for a missing
 * key, `transient` or `unreachable` when another attempt may succeed.
 */
export interface Backend extends Multipart {
  createBucket(call: Call): Promise<void>;
  /** The encryption that the bucket applies when a request names none. */
  defaultEncryption(call: Call): Promise<string | undefined>;
  /** The object appears whole or not at all. Gives the encryption that the store applied. */
  put(
    key: string,
    body: Uint8Array,
    encryption: Encryption | undefined,
    call: Call,
  ): Promise<string | undefined>;
  /** Fails with `corrupt` when the object is larger than `limit`. */
  get(key: string, limit: number, call: Call): Promise<Uint8Array>;
  /** Fills `into`, and fails with `corrupt` when the object ends first. */
  getRange(key: string, start: number, into: Uint8Array, call: Call): Promise<void>;
  size(key: string, call: Call): Promise<number>;
  list(prefix: string, page: string | undefined, call: Call): Promise<Page>;
}

export interface Part {
  upload: string;
  /** From 1. Every part but the last must have the same size, of 5 MiB or more. */
  number: number;
}

/** Large objects, and copies within the bucket. Storing a part gives a tag, which completing needs. */
export interface Multipart {
  copy(from: string, to: string, encryption: Encryption | undefined, call: Call): Promise<void>;
  createUpload(key: string, encryption: Encryption | undefined, call: Call): Promise<string>;
  putPart(key: string, part: Part, body: Uint8Array, call: Call): Promise<string>;
  copyPart(
    key: string,
    part: Part,
    from: { key: string; start: number; length: number },
    call: Call,
  ): Promise<string>;
  completeUpload(key: string, upload: string, tags: string[], call: Call): Promise<void>;
  abortUpload(key: string, upload: string, call: Call): Promise<void>;
}
