import type { Bucket } from '../bucket/bucket.js';
import type { Compression } from '../chunks/codec.js';
import type { Progress } from '../engine/progress.js';
import type { Scheduler } from '../engine/scheduler.js';
import type { S3lfsError } from '../support/errors.js';

export interface Content {
  sha256: string;
  /** 0 for plain content whose size is not known. */
  size: number;
  /** Set for the plain layout, where a path is part of the key: the asset's, then others that have had this content. */
  plain?: string[];
}

/** What a store moves bytes with. */
export interface StoreContext {
  scheduler: Scheduler;
  bucket: Bucket;
  progress: Progress;
  compression: Compression;
  /** Whether an upload stores purged content again, and has the bucket forget the purge. */
  allowsPurged?: boolean;
  /** What to do about content that is missing, if there is better advice than the usual. */
  missingHint?: string;
}

/** Content to upload, and a local file that holds it. */
export interface Source extends Content {
  /** Empty for plain content that is only to be copied from another path. */
  file: string;
  /** An earlier version, whose chunks may be reused. */
  previous?: Content;
  /** Of the bytes that `sha256` was taken from. Without it, the store hashes the file again. */
  witness?: string;
}

/** A file that is still being hashed, and that the bucket is unlikely to have. */
export type UnhashedFile = Pick<Source, 'file' | 'size' | 'previous'>;

export interface UploadOptions {
  /** Store each whole, trusting nothing that the bucket already has. */
  isRepair?: boolean;
  /** Asked before each wave is awaited. The store may start on the answer, in case that wave has it. */
  upcoming?: () => UnhashedFile | undefined;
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
  sift?(wants: W[], proven: Set<W>): Promise<W[]>;
  /** Takes filled files. It must check each one's SHA-256 before using it. */
  filled(wants: W[]): Promise<void>;
  failed(want: W, error: S3lfsError): void;
}

/** Content by hash. One content's failure is reported and the rest go on; only a stopped run throws. */
export interface Store {
  upload<S extends Source>(waves: Waves<S>, settle: Settle<S>, options?: UploadOptions): Promise<void>;
  /** Each want must be a different content. */
  download<W extends Want>(wants: W[], receiver: Receiver<W>): Promise<void>;
  /** The bytes of one content, in order. The caller must check their SHA-256. */
  read(content: Content): AsyncIterable<Uint8Array>;
  /** The contents for which the bucket did not confirm every object that a download needs, with the reason. */
  absent<C extends Content>(contents: C[]): Promise<Map<C, S3lfsError>>;
  /** Like `absent`, for a reader, who also looks in the trash and writes nothing. */
  unreadable<C extends Content>(contents: C[]): Promise<Map<C, S3lfsError>>;
  /** Like `absent`, but it takes nothing from this clone's copies of records, and with `deep`, reads the content. */
  check<C extends Content>(contents: C[], deep?: boolean): Promise<Map<C, S3lfsError>>;
}

/** What the store needs to find an entry's content. `twins` are other paths that have had the same. */
export function contentOf(
  path: string,
  { sha256, size }: { sha256: string; size?: number },
  twins: string[] = [],
): Content {
  return size === undefined ? { sha256, size: 0, plain: [path, ...twins] } : { sha256, size };
}
