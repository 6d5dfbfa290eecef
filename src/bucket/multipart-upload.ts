import { createHash } from 'node:crypto';
import type { Written } from '../backend/backend.js';
import type { Body } from '../backend/body.js';
import { hasCode, type S3lfsError, toError } from '../support/errors.js';
import { type Bucket, unlessAbsent } from './bucket.js';

export const MAX_PARTS = 10_000;

/** One object on its way up in parts, which may be sent in any order and at the same time. */
export class MultipartUpload {
  /** The reason for each part that could not be stored, by its number. */
  readonly failures = new Map<number, S3lfsError>();
  /** The bytes that an earlier attempt had already stored. */
  resumedBytes = 0;
  private readonly tags: string[] = [];

  private constructor(
    private readonly bucket: Bucket,
    private readonly key: string,
    readonly id: string,
    private readonly stored = new Map<number, string>(),
  ) {}

  /** With `resume`, it takes over the latest unfinished upload of that key, if it may see one. */
  static async start(bucket: Bucket, key: string, resume: boolean): Promise<MultipartUpload> {
    const parameters = await bucket.parametersToWrite(key);
    const earlier = resume ? await MultipartUpload.find(bucket, key) : undefined;
    if (earlier) return earlier;
    const id = await bucket.requester.ask(
      (backend, call) => backend.createUpload(bucket.prefix + key, call),
      { parameters, checksum: bucket.checksum },
    );
    return new MultipartUpload(bucket, key, id);
  }

  private static async find(bucket: Bucket, key: string): Promise<MultipartUpload | undefined> {
    try {
      const uploads = (await bucket.listUploads(key)).filter((upload) => upload.key === key);
      const id = uploads.sort((a, b) => a.started.getTime() - b.started.getTime()).at(-1)?.uploadId;
      if (id === undefined) return undefined;
      const stored = await bucket.ask((backend, call) => backend.listParts(bucket.prefix + key, id, call));
      // An upload keeps the checksum that it was started with, which only its parts show.
      const fits =
        !bucket.checksum || (stored.size > 0 && [...stored.values()].every((tag) => tag.includes(' ')));
      return fits ? new MultipartUpload(bucket, key, id, stored) : undefined;
    } catch (error) {
      if (hasCode(error, 'denied', 'rejected', 'not-found')) return undefined;
      throw error;
    }
  }

  /** Sends part `number`, from 1, unless the store already holds these very bytes as that part. */
  send(number: number, body: Body, counter?: BigInt64Array): Promise<void> {
    const { bucket, stored } = this;
    const { requester, parameters } = bucket;
    return this.add(number, async () => {
      const tag = stored.get(number);
      if (tag?.includes(await requester.scheduler.run('md5', { body }, body.length))) {
        this.resumedBytes += body.length;
        return tag;
      }
      const input = {
        key: bucket.prefix + this.key,
        part: { upload: this.id, number },
        body,
        counter,
        parameters,
        checksum: bucket.checksum,
      };
      const fresh = await requester.run('putPart', input, body.length);
      bucket.transferred.sent += body.length;
      return fresh;
    });
  }

  async copy(number: number, from: { key: string; start: number; length: number }): Promise<void> {
    const { prefix, ask } = this.bucket;
    const [part, source] = [
      { upload: this.id, number },
      { ...from, key: prefix + from.key },
    ];
    await this.add(number, () =>
      ask((backend, call) => backend.copyPart(prefix + this.key, part, source, call)),
    );
  }

  /** Makes the object appear. Until then, the bucket shows nothing of it. */
  async complete(): Promise<Written> {
    const { bucket, key } = this;
    let attempts = 0;
    try {
      return await bucket.ask((backend, call) => {
        attempts++;
        return backend.completeUpload(bucket.prefix + key, this.id, this.tags, call);
      });
    } catch (error) {
      // A retry finds the upload gone when only the answer to the first attempt was lost.
      const found =
        attempts > 1 && hasCode(error, 'not-found') ? await unlessAbsent(bucket.head(key)) : undefined;
      if (found?.etag?.includes(this.expectedEtag())) return { etag: found.etag, versionId: found.versionId };
      throw error;
    }
  }

  /** Call it when no part is on its way, since that would outlive the abort. Gives whether the parts are gone. */
  abort(): Promise<boolean> {
    const { requester, prefix, parameters } = this.bucket;
    return requester.tryAfterStop((backend, call) => backend.abortUpload(prefix + this.key, this.id, call), {
      parameters,
    });
  }

  /** Tells this upload's object from an older one, on stores that form ETags as S3 does. */
  private expectedEtag(): string {
    const joined = Buffer.from(this.tags.map((tag) => tag.replace(/"| .*/g, '')).join(''), 'hex');
    return `${createHash('md5').update(joined).digest('hex')}-${this.tags.length}`;
  }

  private async add(number: number, store: () => Promise<string>): Promise<void> {
    try {
      this.tags[number - 1] = await store();
    } catch (error) {
      this.failures.set(number, toError(error));
      throw error;
    }
  }
}
