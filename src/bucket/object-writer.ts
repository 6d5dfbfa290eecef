import type { Written } from '../backend/backend.js';
import type { Progress } from '../engine/progress.js';
import { awaitedLater } from '../support/async.js';
import { copyInto } from '../support/bytes.js';
import { misuse, S3lfsError } from '../support/errors.js';
import type { ResourcePool } from '../support/resource-pool.js';
import { formatBytes } from '../support/units.js';
import type { Bucket } from './bucket.js';
import { MAX_PARTS, MultipartUpload } from './multipart-upload.js';

export interface WriterParts {
  bucket: Bucket;
  progress: Progress;
  /** Each holds a part. There must be one for each writer that is open. */
  buffers: ResourcePool<Uint8Array>;
  resume: boolean;
}

/** Stores one object from bytes given in order: in one request if they fit a part, else in equal parts in parallel. */
export class ObjectWriter {
  private readonly parts: Promise<void>[] = [];
  private open?: { buffer: Uint8Array; used: number; standsFor: number };
  private upload?: Promise<MultipartUpload>;
  private failure?: { error: unknown };

  constructor(
    private readonly shared: WriterParts,
    private readonly key: string,
  ) {}

  /** Copies `bytes`, which stand for `standsFor` bytes in the progress shown. */
  async write(bytes: Uint8Array, standsFor: number): Promise<void> {
    for (let rest = bytes; rest.length > 0;) {
      if (this.open && this.open.used === this.open.buffer.length) this.sendPart();
      const part = (this.open ??= { buffer: await this.shared.buffers.borrow(), used: 0, standsFor: 0 });
      if (this.failure) throw this.failure.error;
      if (this.parts.length === MAX_PARTS) throw tooManyParts(part.buffer.length);
      const length = Math.min(rest.length, part.buffer.length - part.used);
      copyInto(part.buffer, part.used, rest.subarray(0, length));
      part.used += length;
      part.standsFor += (standsFor * length) / bytes.length;
      rest = rest.subarray(length);
    }
  }

  /** Makes the object appear. Until then, the bucket shows nothing of it. */
  async finish(): Promise<Written> {
    if (!this.upload) return this.send((body, counter) => this.shared.bucket.put(this.key, body, counter));
    this.sendPart();
    await Promise.all(this.parts);
    return (await this.upload).complete();
  }

  /** Lets go of the buffers and waits for the parts on their way. Gives the multipart upload, if there is one. */
  async settle(): Promise<MultipartUpload | undefined> {
    if (this.open) this.shared.buffers.giveBack(this.open.buffer);
    this.open = undefined;
    await Promise.allSettled(this.parts);
    return this.upload?.catch(() => undefined);
  }

  private sendPart(): void {
    const { bucket, resume } = this.shared;
    const upload = (this.upload ??= awaitedLater(MultipartUpload.start(bucket, this.key, resume)));
    const number = this.parts.length + 1;
    this.parts.push(
      awaitedLater(this.send(async (body, counter) => (await upload).send(number, body, counter))),
    );
  }

  private async send<T>(request: (body: Uint8Array, counter: BigInt64Array) => Promise<T>): Promise<T> {
    const { buffer, used = 0, standsFor = 0 } = this.open ?? {};
    this.open = undefined;
    try {
      const body = buffer?.subarray(0, used) ?? new Uint8Array();
      return await this.shared.progress.follow(standsFor, used, (counter) => request(body, counter));
    } catch (error) {
      this.failure ??= { error };
      throw error;
    } finally {
      if (buffer) this.shared.buffers.giveBack(buffer);
    }
  }
}

function tooManyParts(partSize: number): S3lfsError {
  return misuse(
    `the data is longer than 10,000 parts of ${formatBytes(partSize)}`,
    'choose a larger part size',
  );
}
