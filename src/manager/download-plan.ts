import type { Checksum } from '../backend/checksum.js';
import { replaced } from '../backend/object-errors.js';
import type { Received, Selection } from '../backend/reading.js';
import { rangesOf } from '../bucket/ranges-of.js';
import { forEachLimited } from '../support/async.js';
import { misuse, S3lfsError } from '../support/errors.js';
import type { ObjectRequest } from './options.js';
import type { Work } from './work.js';

export interface DownloadRequest extends ObjectRequest {
  /** The object's size, if it is known. It saves a request, which is also the one that gives a large object's checksum. */
  size?: number;
}

export interface DownloadResult {
  key: string;
  size: number;
  etag?: string;
  /** The algorithm of the stored checksum that the bytes matched, if there was one. */
  validated?: Checksum['algorithm'];
}

/** The requests that fetch one version of an object. */
export class DownloadPlan {
  private constructor(
    private readonly key: string,
    readonly size: number,
    private readonly pieces: Selection[],
    private etag?: string,
    /** Covers the whole object, so no one request can validate it. */
    readonly checksum?: Checksum,
  ) {}

  static async make(work: Work, { key, size: given }: DownloadRequest): Promise<DownloadPlan> {
    const { partSize, downloadBy, validateChecksums: checksums = true } = work.settings;
    const found = given === undefined ? await work.bucket.head(key, { checksums }) : undefined;
    const { size = given ?? 0, etag, checksum } = found ?? {};
    const isComposite = checksums && checksum?.isComposite;
    const whole = checksums && !isComposite ? checksum : undefined;
    const by = downloadBy ?? (isComposite ? 'part' : 'range');
    const parts =
      by === 'part' && size > 0 ? ((await work.bucket.head(key, { part: 1, etag })).parts ?? 0) : 0;
    if (parts > 0) {
      const pieces = Array.from({ length: parts }, (_, index) => ({
        part: index + 1,
        checksums: isComposite,
      }));
      return new DownloadPlan(key, size, pieces, etag, whole);
    }
    if (by === 'single' || size <= partSize) return new DownloadPlan(key, size, [{ checksums }], etag);
    const ranges = rangesOf(size, partSize).map((range) => ({ range }));
    return new DownloadPlan(key, size, ranges, etag, whole);
  }

  /** Starts the requests in order, `limit` at a time, and checks that together they gave the whole object. */
  async run(limit: number, fetch: (selection: Selection) => Promise<Received>): Promise<DownloadResult> {
    const { key, size } = this;
    const received: Received[] = [];
    const fetchPiece = async ([index, piece]: [number, Selection]) => {
      const answer = (received[index] = await fetch({ ...piece, etag: this.etag }));
      if (answer.size !== size) {
        throw this.etag
          ? replaced(key)
          : misuse(`${key} has ${answer.size} bytes, not ${size}`, 'correct `size`, or leave it out');
      }
      this.etag ??= answer.etag;
    };
    const queue = [...this.pieces.entries()];
    // Without a HEAD, the first answer tells which version the others must be.
    if (this.etag === undefined) await forEachLimited(queue.splice(0, 1), 1, fetchPiece);
    await forEachLimited(queue, limit, fetchPiece);

    const end = received.reduce(
      (position, { start, length }) => (start === position ? start + length : NaN),
      0,
    );
    if (end !== size) {
      throw new S3lfsError('rejected', `the parts that the store sent do not add up to ${key}`, {
        hint: 'download it by range',
      });
    }
    const validated = received.every((piece) => piece.validated) ? received[0]?.validated : undefined;
    return { key, size, etag: this.etag, validated: this.checksum?.algorithm ?? validated };
  }
}
