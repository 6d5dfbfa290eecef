import type { Checksum } from './checksum.js';

/** What to read of an object. With neither `range` nor `part`, all of it. */
export interface Selection {
  range?: { start: number; length: number };
  part?: number;
  /** Fail with `changed` unless the object has this ETag. */
  etag?: string;
  /** Ask for the stored checksum, and validate what it covers. */
  checksums?: boolean;
}

export interface Head {
  size: number;
  modified: Date;
  etag?: string;
  versionId?: string;
  contentType?: string;
  metadata: Record<string, string>;
  storageClass?: string;
  /** Known only when a part was selected. */
  parts?: number;
  checksum?: Checksum;
}

export interface Received {
  start: number;
  length: number;
  /** Of the whole object. */
  size: number;
  etag?: string;
  validated?: Checksum['algorithm'];
}

/** Receives bytes and their position in the object. A promise holds back the next ones. */
export type Take = (bytes: Buffer, position: number, etag: string | undefined) => Promise<void> | undefined;
