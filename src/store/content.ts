import type { S3lfsError } from '../support/errors.js';

export interface Content {
  sha256: string;
  /** 0 for plain content whose size is not known. */
  size: number;
  /** Set for the plain layout, where a path is part of the key: the asset's, then others that have had this content. */
  plain?: string[];
}

/** Content to upload, and a local file that holds it. */
export interface Source extends Content {
  /** Empty for plain content that is only to be copied from another path. */
  file: string;
  /** Where the work tree has it, or had. */
  path?: string;
  /** An earlier version, whose chunks may be reused. */
  previous?: Content;
  /** The version just before it, if that is a later one than `previous`, and may not be stored yet. */
  parent?: Content;
  /** Of the bytes that `sha256` was taken from. Without it, the store hashes the file again. */
  readChecksum?: string;
}

/** A file that is still being hashed, and that the bucket is unlikely to have. */
export type UnhashedFile = Pick<Source, 'file' | 'size' | 'path' | 'previous' | 'parent'> &
  Partial<Pick<Source, 'sha256'>>;

export interface UploadOptions {
  /** Store each whole, trusting nothing that the bucket already has, and make readers prefer that. */
  isRepair?: boolean;
  /** Asked before each wave is awaited. The store may start on the answer, in case that wave has it. */
  upcoming?: () => UnhashedFile | undefined;
  /** Finds the bases of deltas on this disk. */
  locate?: Receiver<unknown>['locate'];
  /** For a large file with no earlier version, other files that may stand in for one, the likeliest first. */
  siblingsOf?: (file: UnhashedFile) => Promise<Content[]>;
}

export type Waves<S> = AsyncIterable<S[]> | Iterable<S[]>;

/** Called once for each source: with no error when the bucket holds its content. */
export type Settle<S> = (source: S, error?: S3lfsError) => void;

/** Content to download. */
export interface Want extends Content {
  /** Content that this disk holds and that may share chunks with it. */
  similar?: Content;
}

/** The local side of a download. */
export interface Receiver<W> {
  /**
   * Names a file to fill. When `resumed`, it exists, and an earlier run may have filled parts of it. With
   * `form`, it is a second file, for the content in that form, which the caller deletes.
   */
  open(want: W, form?: 'gz'): { file: string; resumed: boolean };
  /** A local file that held this content, and may have been edited since unless it `isUntouched`. */
  locate(sha256: string): { file: string; isUntouched?: boolean } | undefined;
  /** Hears that the first `length` bytes of a file are final. */
  grown?(want: W, length: number): void;
  /**
   * Takes those of the filled files that have their SHA-256, and gives the others, untouched. With this, no chunk is
   * hashed until its file has been turned down, but for one that is a whole file, which is then `proven`.
   */
  acceptValid?(wants: W[], proven: Set<W>): Promise<W[]>;
  /** Takes filled files. It must check each one's SHA-256 before using it. */
  filled(wants: W[]): Promise<void>;
  failed(want: W, error: S3lfsError): void;
}

/** Any range of one content. It gives no byte that has not been checked. */
export interface ByteSource {
  size: number;
  read(start: number, end: number): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

/** The contents that an operation failed for, each with the reason. */
export type Problems<C> = Map<C, S3lfsError>;

/** What the packed and the plain layout each do for `Store`, which says what the methods mean. */
export interface Layout {
  upload<S extends Source>(waves: Waves<S>, settle: Settle<S>, options?: UploadOptions): Promise<void>;
  download<W extends Want>(wants: W[], receiver: Receiver<W>): Promise<void>;
  read(content: Content): AsyncIterable<Uint8Array>;
  absent<C extends Content>(contents: C[]): Promise<Problems<C>>;
  unreadable<C extends Content>(contents: C[]): Promise<Problems<C>>;
  check<C extends Content>(contents: C[], deep?: boolean): Promise<Problems<C>>;
  missingFromCopy<C extends Content>(contents: C[], deep: boolean): Promise<Problems<C>>;
  copyFrom<C extends Content>(source: this, contents: C[]): Promise<Problems<C>>;
  blobsOf(content: Content): Promise<{ id: string; size: number }[]>;
}

/** What the store needs to find an entry's content. `twins` are other paths that have had the same. */
export function contentOf(
  path: string,
  { sha256, size }: { sha256: string; size?: number },
  twins: string[] = [],
): Content {
  return size === undefined ? { sha256, size: 0, plain: [path, ...twins] } : { sha256, size };
}
