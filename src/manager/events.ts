export type Operation =
  | 'uploadFile'
  | 'uploadStream'
  | 'uploadDirectory'
  | 'downloadFile'
  | 'downloadStream'
  | 'downloadDirectory'
  | 'list'
  | 'head'
  | 'delete'
  | 'listUploads'
  | 'abortUpload'
  | 'listBuckets'
  | 'createBucket'
  | 'deleteBucket';

export interface TransferProgress {
  /** Each byte counts once, however often it is sent. */
  readonly bytes: number;
  /** Undefined while it is not known, as is the ratio. */
  readonly total?: number;
  /** From 0 to 1. */
  readonly ratio?: number;
}

export type Happening =
  | { type: 'initiated' | 'started' | 'progressed' }
  | { type: 'corrupted' | 'failed'; error: Error }
  | { type: 'completed'; result: unknown };

/** A running call. Await it for the result. */
export interface Transfer<Request, Result> extends Promise<Result> {
  readonly id: string;
  readonly request: Request;
  readonly progress: TransferProgress;
  /** Makes it reject with a `CancelledError`, once it has cleaned up. */
  cancel(): void;
}
